// Nonlinear least squares: minimising ||F(x)||^2 / 2.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "thalweg/matrix.hpp"
#include "thalweg/options.hpp"
#include "thalweg/result.hpp"
#include "thalweg/table.hpp"

namespace thalweg {

namespace detail {
struct CompiledModel;
}

/// A model given by an equation such as "y = b1*(1-exp(-b2*x))", in parameters and the columns of a
/// table. Each row has one residual, which is the right side minus the left. Text without "=" is
/// taken as the residual itself. Copies are cheap.
class Model {
public:
  /// Compiles `text`, and copies the columns that it uses. In the text, _ replaces each byte of a
  /// column's name that is not an ASCII letter or digit. Throws InvalidInput for a syntax error, an
  /// unknown name, an unused parameter, or a used column that is not all numbers.
  Model(std::string_view text, const Table& table, std::vector<std::string> parameters);

  const std::vector<std::string>& parameters() const;
  Index rows() const;

  /// Returns the same model restricted to `count` rows, starting at row `first`.
  Model part(Index first, Index count) const;

private:
  friend detail::CompiledModel;

  std::shared_ptr<const detail::CompiledModel> compiled_;
};

/// The residual function F, given either by callbacks or by a Model.
template <Real T = double>
struct Residuals {
  /// The number of residuals that `evaluate` computes.
  Index count = 0;
  /// Computes all `count` residuals at x. Outside the domain of F they may be NaN or infinite.
  std::function<void(std::span<const T> x, std::span<T> residuals)> evaluate{};
  /// Returns the Jacobian at x. If this is not set, finite differences are used. The matrix may
  /// have any form, and its arrays must stay valid until the next call. A MatrixFree must have
  /// `apply_transposed`.
  std::function<Matrix<T>(std::span<const T> x)> jacobian{};
  /// The memory location of the callbacks' spans. With Memory::device the callbacks must enqueue
  /// their work on Options::stream.
  Memory memory = Memory::host;

  /// A model to use in place of the callbacks.
  std::optional<Model> model{};

  /// Bounds on the parameters. Each vector is empty, holds one bound for all parameters, or holds
  /// one for each. A bound may be infinite.
  std::vector<T> lower{};
  std::vector<T> upper{};
};

/// Minimises ||F(x)||^2 / 2 with `x` as the initial guess, and leaves the best iterate in `x`,
/// whatever the status. Throws InvalidInput in the same cases as minimize(), and for a row of a
/// model that no parameters make finite. After any exception
/// `x` is unchanged.
Result fit(const Residuals<double>& residuals, VectorView<double> x, const Options& options = {});
Result fit(const Residuals<float>& residuals, VectorView<float> x, const Options& options = {});

}  // namespace thalweg

// Nonlinear least squares: the minimum of ||F(x)||^2 / 2.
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

/// An equation such as "y = b1*(1-exp(-b2*x))", with a residual for each row of a table: the right
/// side minus the left. Text without "=" is the residual itself. Copies are cheap.
class Model {
public:
  /// Keeps a copy of the columns that it uses. In their names, _ stands for any character that a
  /// name cannot have. Throws InvalidInput for bad text, an unknown name, an unused parameter or
  /// a column that is not all numbers.
  Model(std::string_view text, const Table& table, std::vector<std::string> parameters);

  const std::vector<std::string>& parameters() const;
  Index rows() const;

  /// The same model on `count` of its rows, from row `first` on.
  Model part(Index first, Index count) const;

private:
  friend detail::CompiledModel;

  std::shared_ptr<const detail::CompiledModel> compiled_;
};

/// F, from callbacks or from a model.
template <Real T = double>
struct Residuals {
  Index count = 0;
  /// Sets all `count` residuals. Outside F's domain they may be NaN or infinite.
  std::function<void(std::span<const T> x, std::span<T> residuals)> evaluate{};
  /// Optional; finite differences stand in. The matrix may have any form, and its arrays must stay
  /// valid until the next call. A MatrixFree needs apply_transposed.
  std::function<Matrix<T>(std::span<const T> x)> jacobian{};
  /// Where the spans are. With Memory::device their work goes on Options::stream.
  Memory memory = Memory::host;

  std::optional<Model> model{};

  /// Each is empty, one bound for all parameters, or one for each. Infinities are welcome.
  std::vector<T> lower{};
  std::vector<T> upper{};
};

/// Fits from the start in `x`, and leaves there the best x found, whatever the status.
/// Throws as minimize() does. After any exception `x` is as it was.
Result fit(const Residuals<double>& residuals, VectorView<double> x, const Options& options = {});
Result fit(const Residuals<float>& residuals, VectorView<float> x, const Options& options = {});

}  // namespace thalweg

// The forms in which a function to be minimised can be given.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "thalweg/formula.hpp"
#include "thalweg/matrix.hpp"

namespace thalweg {

/// The quadratic function x'Ax/2 - b'x + c, where A is the symmetric `matrix`.
template <Real T = double>
struct Quadratic {
  Matrix<T> matrix;
  /// If this is empty, b is zero.
  VectorView<const T> b{};
  double c = 0;
};

/// A convex term h(x) that is added to the objective and need not be smooth. It is either an l1
/// term and bounds, or the caller's own term, given by its proximal operator.
template <Real T = double>
struct Penalty {
  /// The weight of ||x||_1.
  double l1 = 0;
  /// Bounds on x. Each vector is empty, holds one bound for all entries, or holds one for each. A
  /// bound may be infinite.
  std::vector<T> lower{};
  std::vector<T> upper{};

  /// The proximal operator of h. It replaces x by the z that minimises h(z) + ||z - x||^2 / (2 t),
  /// and returns h(z). The span is in Objective::memory.
  std::function<double(std::span<T> x, double t)> proximal{};
};

/// A smooth function f(x), given in exactly one of three ways: by callbacks, as a quadratic, or as
/// a formula.
///
/// A callback must write every entry of its output. Outside the domain of f it may return NaN or
/// infinity. An exception that it throws propagates to the caller of minimize().
template <Real T = double>
struct Objective {
  using In = std::span<const T>;
  using Out = std::span<T>;

  /// An objective given by callbacks needs `value` or `value_and_gradient`. If no callback gives
  /// the gradient, finite differences are used.
  std::function<double(In x)> value{};
  std::function<double(In x, Out gradient)> value_and_gradient{};
  std::function<void(In x, Out gradient)> gradient{};

  /// These three are optional; finite differences of the gradient replace any that is needed and
  /// missing. `hessian` writes all n * n entries, and `hessian_product` multiplies the Hessian by
  /// v.
  std::function<void(In x, Out hessian)> hessian{};
  std::function<void(In x, Out diagonal)> hessian_diagonal{};
  std::function<void(In x, In v, Out product)> hessian_product{};

  /// Method::stochastic needs f to be the mean of `terms` functions. `batch_gradient` computes the
  /// mean gradient of those whose indices are in `batch`.
  Index terms = 0;
  std::function<void(In x, std::span<const Index> batch, Out gradient)> batch_gradient{};

  /// The memory location of every span that a callback receives. With Memory::device the callbacks
  /// must enqueue their work on Options::stream.
  Memory memory = Memory::host;

  std::optional<Quadratic<T>> quadratic{};
  std::optional<Formula> formula{};

  Penalty<T> penalty{};
};

/// The definition of CustomDirection, which is the name to use. `Steering` is its older name, and
/// keeps working.
template <Real T = double>
struct Steering {
  using In = std::span<const T>;
  using Out = std::span<T>;

  /// A constant diagonal preconditioner D. Every entry must be positive.
  std::vector<T> diagonal{};
  /// A constant symmetric positive definite preconditioner D, in any form.
  std::optional<Matrix<T>> matrix{};
  /// Computes scaled = D v, for a preconditioner D that may depend on x.
  std::function<void(In x, In v, Out scaled)> scale{};

  /// Computes the search direction d, which must be a descent direction: grad f'd < 0.
  std::function<void(In x, In gradient, Out d)> direction{};
};

/// The caller's own preconditioner or search direction for minimize(). At most one of the four
/// fields may be set. The spans that the callbacks receive are in Objective::memory.
template <Real T = double>
using CustomDirection = Steering<T>;

}  // namespace thalweg

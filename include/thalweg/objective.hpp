// The forms in which a function to be minimised can be given.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "thalweg/formula.hpp"
#include "thalweg/matrix.hpp"

namespace thalweg {

/// x'Ax/2 - b'x + c, for a symmetric A.
template <Real T = double>
struct Quadratic {
  Matrix<T> matrix;
  /// Empty means zero.
  VectorView<const T> b{};
  double c = 0;
};

/// A convex term h(x) that is added to the objective, and need not be smooth: an l1 term and a box,
/// or else the caller's own.
template <Real T = double>
struct Penalty {
  /// The weight of ||x||_1.
  double l1 = 0;
  /// Each is empty, one bound for all items, or one for each. Infinities are welcome.
  std::vector<T> lower{};
  std::vector<T> upper{};

  /// Replaces x by the z that minimises h(z) + ||z - x||^2 / (2 t), and returns h(z).
  /// x is in Objective::memory.
  std::function<double(std::span<T> x, double t)> proximal{};
};

/// A smooth function f of x, from exactly one source: callbacks, a quadratic or a formula.
///
/// A callback sets every item of its output. Outside f's domain it may return NaN or infinity. An
/// exception that it throws reaches the caller of minimize().
template <Real T = double>
struct Objective {
  using In = std::span<const T>;
  using Out = std::span<T>;

  /// One of the first two is needed. With no gradient, finite differences stand in.
  std::function<double(In x)> value{};
  std::function<double(In x, Out gradient)> value_and_gradient{};
  std::function<void(In x, Out gradient)> gradient{};

  /// Each is optional; differences of gradients stand in. `hessian` sets all n * n items.
  std::function<void(In x, Out hessian)> hessian{};
  std::function<void(In x, Out diagonal)> hessian_diagonal{};
  std::function<void(In x, In v, Out product)> hessian_product{};

  /// For Method::stochastic, f is the mean of this many terms, and batch_gradient gives the mean
  /// of the gradients of those listed.
  Index terms = 0;
  std::function<void(In x, std::span<const Index> batch, Out gradient)> batch_gradient{};

  /// Where every span of every callback is. With Memory::device their work goes on Options::stream.
  Memory memory = Memory::host;

  std::optional<Quadratic<T>> quadratic{};
  std::optional<Formula> formula{};

  Penalty<T> penalty{};
};

/// The caller's own part in choosing a direction: one form of the scaling D, or the direction
/// itself. Spans are in Objective::memory.
template <Real T = double>
struct Steering {
  using In = std::span<const T>;
  using Out = std::span<T>;

  /// A fixed diagonal D, above zero.
  std::vector<T> diagonal{};
  /// A fixed symmetric positive definite D, in any form.
  std::optional<Matrix<T>> matrix{};
  /// Sets D v, for a D that may depend on x.
  std::function<void(In x, In v, Out scaled)> scale{};

  /// Sets a d with grad f'd < 0.
  std::function<void(In x, In gradient, Out d)> direction{};
};

/// A clearer name for Steering.
template <Real T = double>
using CustomDirection = Steering<T>;

}  // namespace thalweg

// How a problem is to be solved.
#pragma once

#include <functional>
#include <optional>
#include <string_view>
#include <vector>

#include "thalweg/device.hpp"
#include "thalweg/views.hpp"

namespace thalweg {

/// The search direction. `automatic` is the problem's default: `cg` for solve().
enum class Method { automatic, steepest, cg };

/// How far to go along the direction. `automatic` is `constant` if a step size is given, and
/// otherwise `exact`.
enum class Step { automatic, exact, constant };

/// The matrix D of the scaled direction -D grad f.
///
/// `automatic` is `jacobi` where the diagonal is known, except with a constant step, whose size
/// would change its meaning. `custom` appears in results only, for a D that the caller gave.
enum class Preconditioner { automatic, none, jacobi, custom };

/// The state of a run after one step. Step 0 is the start.
struct Iteration {
  Index number = 0;
  /// The method's running value of ||b - A x||, which rounding can make smaller than the true one.
  double residual_norm = 0;
  double relative_residual = 0;
  double objective = 0;
  /// The t of x <- x + t d.
  double step_size = 0;
};

/// What a callback is told. Valid during the call only.
struct Progress : Iteration {
  /// Returns a host copy of the current x. Costs a pass over the vector.
  std::function<std::vector<double>()> x;
};

enum class Action { proceed, stop };

/// Called after every step. An exception thrown by it reaches the solver's caller.
using Callback = std::function<Action(const Progress&)>;

/// Every field has a usable default: `{.rtol = 1e-10}` is a complete set of options.
struct Options {
  Method method = Method::automatic;
  Step step = Step::automatic;
  /// The t of a constant step. It converges if t < 2 / (largest eigenvalue of D A).
  std::optional<double> step_size{};
  Preconditioner preconditioner = Preconditioner::automatic;

  /// Converged means ||b - A x|| <= max(rtol ||b||, atol). The default is 1e-8.
  std::optional<double> rtol{};
  double atol = 0;
  /// The default is ten steps per unknown, and at least 10000.
  std::optional<Index> max_iterations{};

  Device device{};
  /// The CUDA stream to work on, after what is already on it.
  Stream stream = nullptr;
  /// The most CPU threads to use; 0 takes OpenMP's setting. It never changes the answer.
  int threads = 0;

  /// Whether to fill Result::history.
  bool history = false;
  Callback callback{};
};

/// The names used by the command line and in JSON.
std::string_view to_string(Method method);
std::string_view to_string(Step step);
std::string_view to_string(Preconditioner preconditioner);

/// The inverses of to_string. They throw InvalidInput, listing the valid names.
Method parse_method(std::string_view name);
Step parse_step(std::string_view name);
Preconditioner parse_preconditioner(std::string_view name);

}  // namespace thalweg

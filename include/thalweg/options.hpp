// How a problem is to be solved. docs/methods.md describes the methods.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string_view>
#include <vector>

#include "thalweg/device.hpp"
#include "thalweg/matrix.hpp"
#include "thalweg/views.hpp"

namespace thalweg {

/// The search direction. `automatic` is `cg` for solve(), and for minimize() `lbfgs`, or `fista`
/// if there is a penalty. For lstsq() it is `lsmr`, `qr` if A is small and dense, or `fista` with
/// a penalty, and for fit() `lm`. `custom` appears in results only, for a direction that the caller
/// gave.
enum class Method {
  automatic,
  steepest,
  cg,
  nesterov,
  lbfgs,
  newton,
  proximal,
  fista,
  subgradient,
  stochastic,
  /// These three are for lstsq() only.
  lsmr,
  cgls,
  qr,
  /// And these for fit(): Gauss-Newton and Levenberg-Marquardt.
  gauss_newton,
  lm,
  custom,
};

/// How far to go along the direction. `automatic` suits the method and the options given.
/// `custom` appears in results only, for Options::step_rule.
enum class Step {
  automatic,
  exact,
  /// Options::step_size. Without one it is 1/L, or 1 for `newton` and `lbfgs`.
  constant,
  /// 2 / (m + L).
  best_constant,
  /// step_size / k^decay at step k.
  diminishing,
  backtracking,
  wolfe,
  strong_wolfe,
  barzilai_borwein,
  custom,
};

/// The matrix D of the scaled direction -D grad f. `jacobi` is the inverse of the Hessian's
/// diagonal, and `custom` appears in results only, for a D that the caller gave.
///
/// For solve(), `automatic` is `jacobi`, and moves to `fsai` or `amg` when that will pay; see
/// docs/preconditioners.md. It is `none` if the diagonal is not known, or if the step is fixed or
/// its size, L or m is given, whose meaning a D would change. For minimize() it is `none`. For
/// lstsq(), `jacobi` scales the columns to length 1, and is chosen if they differ widely.
enum class Preconditioner {
  automatic,
  none,
  jacobi,
  /// These four are for solve() only, and all but `chebyshev` need the matrix's entries.
  block_jacobi,
  chebyshev,
  fsai,
  amg,
  custom,
};

/// `automatic` is that of the arrays; `in_double` and `in_single` insist on it, and nothing is ever
/// rounded unasked. `mixed`, for solve() in double, takes its steps in float and corrects them in
/// double, and goes over to double if float will not do.
enum class Precision { automatic, in_double, in_single, mixed };

/// The state of a run after one step. Step 0 is the start.
struct Iteration {
  Index number = 0;
  /// The method's running value of ||b - A x|| or ||F(x)||, which rounding can make smaller than
  /// the true one. Zero for minimize().
  double residual_norm = 0;
  double relative_residual = 0;
  double objective = 0;
  double gradient_norm = 0;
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

/// phi(t) = f(x + t d), as a caller's own step rule sees it. Valid during the call only.
struct SearchLine {
  /// The number of the step to be chosen, from 1.
  Index number = 0;
  /// phi(0), and phi'(0) < 0.
  double value = 0;
  double slope = 0;
  std::function<double(double t)> value_at;
  std::function<double(double t)> slope_at;
};

/// Returns the step t > 0.
using StepRule = std::function<double(const SearchLine&)>;

/// MPI ranks, by their Fortran handle. thalweg/mpi.hpp makes one from an MPI_Comm.
struct Communicator {
  int handle = 0;

  friend bool operator==(const Communicator&, const Communicator&) = default;
};

/// Every field has a usable default: `{.rtol = 1e-10}` is a complete set of options.
/// A field that the chosen method or step would ignore is refused.
struct Options {
  Method method = Method::automatic;
  Step step = Step::automatic;
  /// A constant step, the first of diminishing steps, or a search's first trial.
  std::optional<double> step_size{};
  /// A search needs f(x + t d) < f(x) + armijo t grad f'd. The default is 1e-4, or 1/2 for
  /// `nesterov`, `proximal` and `fista`.
  std::optional<double> armijo{};
  /// What backtracking multiplies a rejected step by. The default is 1/2.
  std::optional<double> shrink{};
  /// The c2 of Wolfe's second condition, above `armijo`. The default is 0.9, or 0.1 for `cg`.
  std::optional<double> curvature{};
  /// The exponent of diminishing steps, in (0, 1]. The default is 1/2.
  std::optional<double> decay{};
  /// L and m, the extreme eigenvalues of D times the Hessian. A step that needs them and is not
  /// given them estimates them at the start.
  std::optional<double> lipschitz{};
  std::optional<double> strong_convexity{};
  StepRule step_rule{};

  Preconditioner preconditioner = Preconditioner::automatic;
  /// The unknowns of a node for `amg`, or the rows of a block for `block_jacobi`. By default they
  /// are found from the matrix's pattern.
  std::optional<int> block_size{};
  /// For `amg`: a host matrix whose columns A nearly annihilates, such as rigid_body_modes(). The
  /// default is a constant for each unknown of a node. It must stay valid as long as these options.
  std::optional<Matrix<double>> near_null_space{};
  /// Whether to keep and apply a built-in preconditioner in float, which may cost steps but never
  /// accuracy. By default a large `amg` is, and any in mixed precision.
  std::optional<bool> float_preconditioner{};
  Precision precision = Precision::automatic;
  /// For solve() by `cg` or `steepest`: one sum over all ranks a step instead of two, for two more
  /// vectors.
  bool single_reduction = false;

  /// Scales the direction of `steepest` or `subgradient` to length 1.
  bool normalize = false;
  /// The past steps that `lbfgs` remembers, at two vectors each.
  std::optional<int> pairs{};
  /// The terms in a mini-batch of `stochastic`. The default is 32.
  std::optional<Index> batch_size{};
  /// Decides the order in which `stochastic` visits the terms.
  std::uint64_t seed = 0;

  /// For solve(), converged means ||b - A x|| <= max(rtol ||b||, atol); rtol defaults to 1e-8.
  /// For minimize() it means ||grad f|| <= max(rtol ||grad f at the start||, atol). With neither
  /// given, the stricter test of docs/methods.md applies. docs/least-squares.md has those of
  /// lstsq() and fit().
  std::optional<double> rtol{};
  double atol = 0;
  /// These end a run as `small_progress` once a step changes f by less: plainly, divided by |f|,
  /// or divided by max(1, |f|). Zero turns a test off.
  double ftol = 0;
  double ftol_relative = 0;
  double ftol_guarded = 0;
  /// The same for x and its norm.
  double xtol = 0;
  double xtol_relative = 0;
  double xtol_guarded = 0;
  /// The default is ten steps per unknown, and at least 10000; for `stochastic` it is 100.
  std::optional<Index> max_iterations{};
  /// Looked at between steps.
  std::optional<double> max_seconds{};

  Device device{};
  /// In its place, for a batch: the GPUs that are to share it. With neither given, all do.
  std::vector<Device> devices{};
  /// For solve(), lstsq() and minimize(): the ranks that make this call together; see docs/mpi.md.
  std::optional<Communicator> communicator{};
  /// The CUDA stream to work on, after what is already on it.
  Stream stream = nullptr;
  /// The most CPU threads to use; 0 takes OpenMP's setting. It never changes the answer.
  int threads = 0;

  /// Whether to spend further products on Result::spectrum, for the Hessian at the returned x.
  bool spectrum = false;
  /// Whether to fill Result::history.
  bool history = false;
  Callback callback{};
  /// Is shown the start and each step, perhaps several at once some steps later. It can neither see
  /// x nor stop the run, and so costs no speed. A batch takes none.
  std::function<void(const Iteration&)> observer{};
  /// Asked whenever the time limit is looked at, in a batch by several threads at once. If it gives
  /// true, which it must then go on doing, the run ends as `stopped`. It costs no speed either.
  std::function<bool()> interrupt{};
};

/// The names used by the command line and in JSON, with a hyphen between words.
std::string_view to_string(Method method);
std::string_view to_string(Step step);
std::string_view to_string(Preconditioner preconditioner);
std::string_view to_string(Precision precision);

/// The inverses of to_string. They throw InvalidInput, listing the valid names.
Method parse_method(std::string_view name);
Step parse_step(std::string_view name);
Preconditioner parse_preconditioner(std::string_view name);
Precision parse_precision(std::string_view name);

}  // namespace thalweg

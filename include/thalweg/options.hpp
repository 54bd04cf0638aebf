// The options that all solvers take. docs/methods.md describes the methods.
//
// The iterative methods repeat x <- x + t d, where d is the search direction and t is the step
// length. L and m are the largest and the smallest eigenvalue of the (preconditioned) Hessian.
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

/// The method, which determines the search direction.
///
/// `automatic` selects `cg` (conjugate gradients) for solve() and `lm` for fit(). For minimize() it
/// selects `lbfgs`. For lstsq() it selects `qr` if A is small and dense, and otherwise `lsmr`. If
/// there is a penalty, both of these use `fista` instead. `custom` appears in results only, and
/// means that the caller supplied the direction.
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
  /// `lsmr`, `cgls` and `qr` are for lstsq() only.
  lsmr,
  cgls,
  qr,
  /// `gauss_newton` and `lm` (Levenberg-Marquardt) are for fit() only.
  gauss_newton,
  lm,
  custom,
};

/// The step rule, which chooses the step length. `automatic` selects one that suits the method and
/// the other options. `custom` appears in results only, and means that Options::step_rule was used.
enum class Step {
  automatic,
  /// An exact line search, which on a quadratic has a closed form.
  exact,
  /// The step length is Options::step_size. If that is not given it is 1/L, or 1 for `newton`,
  /// `lbfgs`, `gauss_newton` and a custom direction.
  constant,
  /// The step length is 2 / (m + L).
  best_constant,
  /// The step length of iteration k is that of `constant`, divided by k^decay.
  diminishing,
  /// A backtracking line search for the Armijo condition.
  backtracking,
  /// `wolfe` and `strong_wolfe` are line searches for the weak and the strong Wolfe conditions.
  wolfe,
  strong_wolfe,
  /// The Barzilai-Borwein step length, safeguarded by a non-monotone line search.
  barzilai_borwein,
  custom,
};

/// The preconditioner, which approximates the inverse of the matrix or the Hessian. With it,
/// steepest descent becomes the scaled gradient method, with the direction -D grad f for a
/// preconditioner D. `jacobi` is the inverse of the diagonal. `custom` appears in results only, and
/// means that the caller supplied one.
///
/// For solve(), `automatic` takes the kind that it expects to finish first, and may switch during a
/// run; see docs/preconditioners.md. It starts with `none` if the diagonal is not known, and keeps
/// that if a preconditioner would change the meaning of another option: a step rule that is fixed
/// or the caller's own, `step_size`, `lipschitz`, `strong_convexity` or `normalize`.
///
/// For minimize(), `automatic` means `none` until the variables prove to differ widely in their
/// curvature, and then scales each by that; see docs/minimize.md. For lstsq(), `jacobi` scales the
/// columns of A to norm 1, and `automatic` selects it if their norms differ widely. If the method
/// is `automatic` too, it takes `cholesky` or `sketch` where that is faster.
enum class Preconditioner {
  automatic,
  none,
  jacobi,
  /// `block_jacobi`, `chebyshev`, `fsai` (a factorised sparse approximate inverse) and `amg`
  /// (algebraic multigrid) are for solve() only. Of these, only `chebyshev` works on a matrix-free
  /// operator.
  block_jacobi,
  chebyshev,
  fsai,
  amg,
  custom,
  /// The Cholesky factorisation of a stored matrix, or for lstsq() that of A'A.
  cholesky,
  /// A randomly pivoted partial Cholesky factorisation, for solve(). It suits dense and matrix-free
  /// operators whose eigenvalues fall quickly, such as kernel matrices.
  low_rank,
  /// The QR factorisation of a random sketch of the rows, for lstsq() on a tall matrix.
  sketch,
};

/// The smoother of `amg`. Each is a polynomial in the diagonally scaled matrix, whose degree is the
/// number of matrix-vector products that it takes.
enum class Smoother {
  /// A Chebyshev polynomial that damps the upper part of the spectrum.
  chebyshev,
  /// Sweeps of damped Jacobi.
  jacobi,
  /// Sweeps of Jacobi with the 1-norms of the rows in place of the diagonal, which converge without
  /// an estimate of the largest eigenvalue.
  l1_jacobi,
};

/// The cycle of `amg`. A V-cycle visits each level once. A W-cycle visits each level twice as often
/// as the one above it.
enum class Cycle { v, w };

/// The precision to compute in. `automatic` is the precision of the caller's arrays. `in_double`
/// and `in_single` require the arrays to have that precision; they never cause a conversion.
///
/// `mixed` is for solve() with arrays in double. It iterates in float and corrects the residual in
/// double (reliable updates), and continues in double if float proves too inaccurate.
enum class Precision { automatic, in_double, in_single, mixed };

/// The state of a run after one iteration. Iteration 0 is the starting point.
struct Iteration {
  Index number = 0;
  /// The residual norm ||b - A x|| or ||F(x)||, as the method tracks it. Rounding can make this
  /// smaller than the true norm. It is zero for minimize().
  double residual_norm = 0;
  double relative_residual = 0;
  double objective = 0;
  double gradient_norm = 0;
  /// The step length t of this iteration.
  double step_size = 0;
};

/// The argument of a Callback. It is valid only during the call.
struct Progress : Iteration {
  /// Returns a host copy of the current iterate, at the cost of one pass over the vector.
  std::function<std::vector<double>()> x;
};

/// A Callback returns this to say whether the run is to continue.
enum class Action { proceed, stop };

/// A function that is called after every iteration. An exception that it throws propagates to the
/// solver's caller.
using Callback = std::function<Action(const Progress&)>;

/// The line search function phi(t) = f(x + t d), which is the argument of a StepRule. It is valid
/// only during the call.
struct SearchLine {
  /// The number of the iteration whose step length is to be chosen, counting from 1.
  Index number = 0;
  /// `value` is phi(0), and `slope` is phi'(0), which is negative.
  double value = 0;
  double slope = 0;
  /// These evaluate phi(t) and phi'(t).
  std::function<double(double t)> value_at;
  std::function<double(double t)> slope_at;
};

/// A step rule supplied by the caller. It returns the step length, which must be positive.
using StepRule = std::function<double(const SearchLine&)>;

/// An MPI communicator, held as its Fortran handle so that this header does not need <mpi.h>.
/// communicator() in thalweg/mpi.hpp makes one from an MPI_Comm.
struct Communicator {
  int handle = 0;

  friend bool operator==(const Communicator&, const Communicator&) = default;
};

/// The null space of a singular matrix, for solve(); see docs/finite-elements.md.
struct NullSpace {
  /// A host matrix whose columns A maps to zero, such as the result of rigid_body_modes(). They
  /// need not be orthogonal or independent. If it is not given, the null space is the constant
  /// vector. The matrix's arrays must stay valid as long as the options are in use.
  std::optional<Matrix<double>> basis{};
};

/// The options of a run. Every field has a usable default, so `{.rtol = 1e-10}` is a complete set.
///
/// A solver throws InvalidInput if it is given a parameter of a method, a step rule or a
/// preconditioner other than the chosen one, except for `seed`, `lipschitz` and `strong_convexity`.
/// It also throws if a field of an enumeration type holds a value that is not an enumerator.
struct Options {
  Method method = Method::automatic;
  Step step = Step::automatic;
  /// The step length of the `constant` rule, the first one of `diminishing`, or the first trial of
  /// a line search.
  std::optional<double> step_size{};
  /// The constant c1 of the Armijo condition f(x + t d) < f(x) + c1 t grad f'd. The default is
  /// 1e-4, or 1/2 for backtracking with `nesterov`, `proximal` or `fista`.
  std::optional<double> armijo{};
  /// The factor by which backtracking shortens a rejected step length. The default is 1/2.
  std::optional<double> shrink{};
  /// The constant c2 of the Wolfe curvature condition, which must exceed `armijo`. The default is
  /// 0.9, or 0.1 for `cg`.
  std::optional<double> curvature{};
  /// The exponent of the `diminishing` rule, in (0, 1]. The default is 1/2.
  std::optional<double> decay{};
  /// L and m, the largest and the smallest eigenvalue of the preconditioned Hessian. If the step
  /// rule needs them and they are not given, they are estimated at the starting point.
  std::optional<double> lipschitz{};
  std::optional<double> strong_convexity{};
  /// If set, this function chooses every step length.
  StepRule step_rule{};

  Preconditioner preconditioner = Preconditioner::automatic;
  /// The number of unknowns at a mesh node for `amg`, or of rows in a block for `block_jacobi`. By
  /// default it is detected from the sparsity pattern.
  std::optional<int> block_size{};
  /// The near-null space for `amg`: a host matrix whose columns A maps nearly to zero, such as the
  /// result of rigid_body_modes(). The default has a constant vector for each unknown of a node.
  /// The matrix's arrays must stay valid as long as these options are in use.
  std::optional<Matrix<double>> near_null_space{};
  /// Whether to store and apply a built-in preconditioner in float. That may cost iterations, but
  /// does not affect the accuracy of the solution. By default float is used for `amg` on a large
  /// matrix, and for every preconditioner in mixed precision.
  std::optional<bool> float_preconditioner{};
  Precision precision = Precision::automatic;
  /// Whether solve() by `cg` or `steepest` uses one allreduce per iteration instead of two, at the
  /// cost of two more vectors.
  bool single_reduction = false;

  /// Whether `steepest` or `subgradient` scales its search direction to norm 1.
  bool normalize = false;
  /// The number of correction pairs that `lbfgs` stores, each of which takes two vectors. The
  /// default is 20, or 8 for more than 100000 variables.
  std::optional<int> pairs{};
  /// The number of terms in a mini-batch of `stochastic`. The default is 32.
  std::optional<Index> batch_size{};
  /// The seed of the random order in which `stochastic` visits the terms.
  std::uint64_t seed = 0;

  /// The relative and the absolute tolerance of the convergence test.
  ///
  /// solve() has converged when ||b - A x|| <= max(rtol ||b||, atol), and the residual also passes
  /// the scaled tests of docs/methods.md. Its rtol defaults to 1e-8.
  /// minimize() has converged when ||grad f|| <= max(rtol ||grad f(x0)||, atol); if neither
  /// tolerance is given, it applies the stricter test of docs/methods.md. docs/least-squares.md
  /// and docs/fit.md give the tests of lstsq() and fit().
  std::optional<double> rtol{};
  double atol = 0;
  /// A run ends as `small_progress` when an iteration changes f by less than `ftol`, than
  /// ftol_relative * |f|, or than ftol_guarded * max(1, |f|). Zero turns a test off.
  double ftol = 0;
  double ftol_relative = 0;
  double ftol_guarded = 0;
  /// These are the corresponding tests on the norm of the change in x, with ||x|| in place of |f|.
  double xtol = 0;
  double xtol_relative = 0;
  double xtol_guarded = 0;
  /// The iteration limit. The default is ten per unknown, but at least 10000, or 50000 for lstsq().
  /// For `stochastic`, where an iteration is a pass over all terms, it is 100.
  std::optional<Index> max_iterations{};
  /// The time limit, which is checked between iterations.
  std::optional<double> max_seconds{};

  /// The device to run on; see docs/gpu.md.
  Device device{};
  /// The GPUs among which a batch is divided, as an alternative to `device`. If neither is given, a
  /// batch uses all GPUs.
  std::vector<Device> devices{};
  /// If set, solve(), lstsq() and minimize() are collective calls over this communicator; see
  /// docs/mpi.md.
  std::optional<Communicator> communicator{};
  /// The CUDA stream on which all work is enqueued, after any work that is already there.
  Stream stream = nullptr;
  /// The maximum number of CPU threads, or 0 for OpenMP's setting. It never changes the solution.
  int threads = 0;

  /// Whether to estimate the extreme eigenvalues of the Hessian at the returned x, for
  /// Result::spectrum. This costs additional matrix-vector products.
  bool spectrum = false;
  /// Whether to fill Result::history.
  bool history = false;
  /// If set, this is called after every iteration. It can read x and stop the run.
  Callback callback{};
  /// If set, this is called for the starting point and for every iteration, possibly several
  /// iterations late. Unlike `callback` it can neither read x nor stop the run, so it does not slow
  /// the solver down. Batches do not accept an observer.
  std::function<void(const Iteration&)> observer{};
  /// If set, this is polled whenever the time limit is checked, which does not slow the solver
  /// down. When it returns true the run ends as `stopped`, and it must keep returning true from
  /// then on. A batch may call it from several threads at once.
  std::function<bool()> interrupt{};

  /// The limit on Evaluations::values for minimize() and fit(), which includes the evaluations that
  /// finite differences take. By default there is none.
  std::optional<Index> max_evaluations{};
  /// Whether solve() applies the test on ||b - A x|| alone, as most other solvers do. That is for
  /// comparisons: rows of very different sizes can pass it with a wrong x.
  bool plain_residual = false;
  /// The null space of the matrix, for solve(), which then returns the shortest solution. Constant
  /// vectors on the connected components of the matrix's graph are found without it.
  std::optional<NullSpace> null_space{};

  /// The positions of an elastic body's nodes, from which `amg` takes the rigid-body modes as its
  /// near-null space. It is a host matrix with 2 or 3 columns, and with either a row for each node
  /// or a row for each unknown; see docs/finite-elements.md. It excludes `near_null_space`. The
  /// matrix's arrays must stay valid as long as these options are in use.
  std::optional<Matrix<double>> coordinates{};
  /// For each unknown, the component of the solution that it belongs to, counted from 0. With
  /// `coordinates`, the displacements along the axes come first, and then any rotations. If it is
  /// empty, `amg` infers the components from the matrix.
  std::vector<int> components{};
  /// `amg` takes a coupling for strong if it is at least this share of the strongest in both of its
  /// rows. It lies between 0 and 1. docs/preconditioners.md gives the defaults of these options.
  std::optional<double> strength_threshold{};
  std::optional<Smoother> smoother{};
  /// The degree of the smoother on every level, from 1 to 8.
  std::optional<int> smoother_degree{};
  std::optional<Cycle> cycle{};
  /// `amg` solves a level with at most this many rows directly.
  std::optional<int> coarsest_size{};

  /// Whether solve() with a communicator moves the rows of a stored matrix between the ranks, so
  /// that few entries couple one rank to another; see docs/mpi.md. All arguments and results stay
  /// in the caller's order and partition. It needs the plugin for PT-Scotch, and does nothing
  /// without a communicator or on one rank. The other solvers refuse it.
  bool repartition = false;

  /// The rank of `low_rank`, which stores so many vectors of doubles. By default the rank grows for
  /// as long as that is expected to save time in one solve.
  std::optional<int> preconditioner_rank{};
};

/// These return the names that the command line and JSON use, which have a hyphen between words.
std::string_view to_string(Method method);
std::string_view to_string(Step step);
std::string_view to_string(Preconditioner preconditioner);
std::string_view to_string(Precision precision);
std::string_view to_string(Smoother smoother);
std::string_view to_string(Cycle cycle);

/// These are the inverses of to_string(). For an unknown name they throw InvalidInput, with a
/// message that lists the valid names.
Method parse_method(std::string_view name);
Step parse_step(std::string_view name);
Preconditioner parse_preconditioner(std::string_view name);
Precision parse_precision(std::string_view name);
Smoother parse_smoother(std::string_view name);
Cycle parse_cycle(std::string_view name);

}  // namespace thalweg

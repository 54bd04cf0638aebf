// Solvers for a symmetric positive definite system A x = b, whose solution minimises x'Ax/2 - b'x.
#pragma once

#include <memory>

#include "thalweg/matrix.hpp"
#include "thalweg/options.hpp"
#include "thalweg/result.hpp"
#include "thalweg/views.hpp"

namespace thalweg {

/// How much of the preconditioner Solver::update() keeps.
enum class Reuse {
  /// The preconditioner is chosen and set up from scratch.
  nothing,
  /// The choice of preconditioner is kept. If the sparsity pattern is unchanged, so are the
  /// aggregates of `amg`, the pattern of `fsai` and the ordering of `cholesky`, and only the values
  /// are recomputed. This suits
  /// a matrix whose values are roughly like the old ones.
  analysis,
  /// The whole preconditioner is kept. That costs iterations as the matrix drifts from the old one,
  /// but does not affect the accuracy of the solution.
  preconditioner,
};

/// A solver that keeps the set-up of one matrix, including its preconditioner, for repeated solves.
///
/// The matrix's arrays must stay valid and unchanged until the solver is destroyed or update() is
/// called, because every solution is verified against them. Only one thread may use a solver at a
/// time; separate solvers are independent.
template <Real T = double>
class Solver {
public:
  /// Checks `matrix` and converts it to the internal storage format. Throws InvalidInput if it is
  /// not square, symmetric and finite, or if the options contradict each other.
  explicit Solver(const Matrix<T>& matrix, const Options& options = {});

  /// Does the same, and uses the caller's preconditioner: a symmetric positive definite
  /// approximation of the inverse of `matrix`, in any form.
  Solver(const Matrix<T>& matrix, const Matrix<T>& preconditioner, const Options& options = {});

  Solver(Solver&&) noexcept;
  Solver& operator=(Solver&&) noexcept;
  ~Solver();

  /// Solves A x = b with `x` as the initial guess, and leaves the best iterate in `x`, whatever the
  /// status. Throws InvalidInput, before changing `x`, if a vector has the wrong length or an entry
  /// that is not finite. The solver remains usable after any exception.
  Result solve(VectorView<const T> b, VectorView<T> x);

  /// Sets z = M^-1 r for the solver's preconditioner M, so that it can serve in another iterative
  /// method. The map is linear, symmetric and positive definite, up to the rounding of the
  /// precision in which M is stored: set Options::float_preconditioner to false for a method that
  /// needs all digits, such as GMRES. Under Preconditioner::automatic, M is the one that the next
  /// solve would begin with. `r` and `z` may be the same vector. Throws InvalidInput if a vector
  /// has the wrong length, if `r` is not finite, or if the matrix's diagonal is not positive.
  void apply_preconditioner(VectorView<const T> r, VectorView<T> z);

  /// Replaces the matrix by one of the same size. If the sparsity pattern is also the same, the
  /// internal storage layout and its memory are reused. If this throws InvalidInput, the solver
  /// keeps the old matrix.
  void update(const Matrix<T>& matrix, Reuse reuse = Reuse::analysis);

  /// Replaces the options. The set-up is repeated only if the device, the stream, the thread count,
  /// the precision, or the preconditioner or one of its options changes. Throws InvalidInput if the
  /// communicator changes.
  void set_options(const Options& options);
  const Options& options() const;

private:
  class State;
  std::unique_ptr<State> state_;
};

extern template class Solver<float>;
extern template class Solver<double>;

/// Solves one system, as Solver(matrix, options).solve(b, x) does.
Result solve(const Matrix<double>& matrix, VectorView<const double> b, VectorView<double> x,
             const Options& options = {});
Result solve(const Matrix<float>& matrix, VectorView<const float> b, VectorView<float> x,
             const Options& options = {});

}  // namespace thalweg

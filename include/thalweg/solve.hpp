// Symmetric positive definite systems: A x = b, or the minimum of x'Ax/2 - b'x.
#pragma once

#include <memory>

#include "thalweg/matrix.hpp"
#include "thalweg/options.hpp"
#include "thalweg/result.hpp"
#include "thalweg/views.hpp"

namespace thalweg {

/// What Solver::update() keeps of the preconditioner.
enum class Reuse {
  nothing,
  /// If the pattern is the same: the choice of preconditioner, the aggregates of `amg` and the
  /// pattern of `fsai`. They suit values that are roughly like the old ones.
  analysis,
  /// All of it. That costs steps as the matrix drifts, but never accuracy.
  preconditioner,
};

/// Keeps the set-up of one matrix for repeated solves.
///
/// The arrays behind the matrix must stay valid and unchanged until the solver is destroyed or
/// update() is called: answers are checked against them. A solver serves one thread at a time, and
/// separate solvers are independent.
template <Real T = double>
class Solver {
public:
  /// Checks and converts `matrix`. Throws InvalidInput if it is not square, symmetric and finite,
  /// or if the options contradict each other.
  explicit Solver(const Matrix<T>& matrix, const Options& options = {});

  /// The same with the caller's own preconditioner: a symmetric positive definite approximation
  /// of the inverse of `matrix`, in any form.
  Solver(const Matrix<T>& matrix, const Matrix<T>& preconditioner, const Options& options = {});

  Solver(Solver&&) noexcept;
  Solver& operator=(Solver&&) noexcept;
  ~Solver();

  /// Solves from the start in `x`, and leaves there the best x found, whatever the status.
  /// Throws InvalidInput, before changing `x`, for a wrong length or a non-finite item.
  /// After any exception the solver can be used again.
  Result solve(VectorView<const T> b, VectorView<T> x);

  /// Replaces the matrix by one of the same size. If its pattern is the same too, its layout and
  /// its memory are reused. If this throws InvalidInput, the old matrix stays in place.
  void update(const Matrix<T>& matrix, Reuse reuse = Reuse::analysis);

  /// Changes the options. Only a new device, stream, thread count, preconditioner or precision
  /// repeats the set-up.
  void set_options(const Options& options);
  const Options& options() const;

private:
  class State;
  std::unique_ptr<State> state_;
};

extern template class Solver<float>;
extern template class Solver<double>;

/// One solve: Solver(matrix, options).solve(b, x).
Result solve(const Matrix<double>& matrix, VectorView<const double> b, VectorView<double> x,
             const Options& options = {});
Result solve(const Matrix<float>& matrix, VectorView<const float> b, VectorView<float> x,
             const Options& options = {});

}  // namespace thalweg

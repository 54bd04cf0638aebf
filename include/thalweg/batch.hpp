// Batched solvers, which solve many problems (the members) in one call; see docs/batches.md.
//
// The members' vectors are concatenated in the order of the members. Each member stops on its own,
// and its solution does not depend on the rest of the batch. Bad numbers in one member, such as a
// NaN, are reported in that member's status. InvalidInput is thrown only for an error that concerns
// the whole call.
#pragma once

#include <map>
#include <span>
#include <string>
#include <vector>

#include "thalweg/matrix.hpp"
#include "thalweg/options.hpp"
#include "thalweg/result.hpp"

namespace thalweg {

/// `count` matrices that have the same shape and sparsity pattern.
template <Real T = double>
struct Stack {
  Index count = 0;
  /// A Dense, Csr or Coo with the dimensions and the indices of one member. Its `values` hold the
  /// values of all members, concatenated in parts of equal length.
  Matrix<T> members;

  /// Returns member `k` as a view of the same arrays.
  Matrix<T> operator[](Index k) const;
};

extern template struct Stack<float>;
extern template struct Stack<double>;

/// The reason why a member was rejected before its first iteration.
enum class Defect { none, non_finite_input, asymmetric, non_positive_diagonal };

/// The outcome for one member. A field that Result also has means the same as it does there.
struct Member {
  Status status;
  Defect defect;
  Index iterations;
  double objective;
  double gradient_norm;
  double residual_norm;
  double relative_residual;
  /// The convergence measure, and the tolerance that it was compared with. Both are NaN for a
  /// member that is in BatchResult::details or was never started.
  double measure;
  double tolerance;
  /// It is NaN for least squares and for fits.
  double backward_error;
};

/// The outcome of a batch.
struct BatchResult {
  /// This holds what the members share: the task, the method, the device, the times and the notes.
  /// If any member failed, the status and the message report the first that did. `iterations` is
  /// the maximum over the members, and `warning` has that of the first member with one.
  Result summary;
  /// The devices that took part.
  std::vector<Device> devices;

  std::vector<Member> members;
  /// For fits, the standard errors of the parameters, in the same layout as x. They are NaN for a
  /// member that has none.
  std::vector<double> standard_errors;
  /// The history of each member, if Options::history was set.
  std::vector<std::vector<Iteration>> histories;
  /// The full Result, by member number, of each member that was solved or verified by the code for
  /// single problems, as a member is whose answer the batched kernel cannot vouch for. It tells
  /// more than a Member does.
  std::map<Index, Result> details;

  bool converged() const { return summary.converged(); }
  /// Returns the number of members that did not converge.
  Index failures() const;

  /// Returns everything that is known about member `k`. Throws InvalidInput if there is no such
  /// member.
  Result operator[](Index k) const;
};

/// Writes a summary of a few lines, with no final newline.
std::ostream& operator<<(std::ostream& stream, const BatchResult& result);

/// Solves many small symmetric positive definite systems. The method is `cg` or `steepest`, and the
/// preconditioner is `cholesky`, `jacobi` or `none`. By default small dense members are factorised.
/// `b` holds a right-hand side for each member, or one that all members share.
BatchResult solve_batch(const Stack<double>& matrices, VectorView<const double> b,
                        VectorView<double> x, const Options& options = {});
BatchResult solve_batch(const Stack<float>& matrices, VectorView<const float> b,
                        VectorView<float> x, const Options& options = {});

/// Solves many small linear least-squares problems in the same way, by `qr`, `cgls` or `steepest`.
BatchResult lstsq_batch(const Stack<double>& matrices, VectorView<const double> b,
                        VectorView<double> x, const Options& options = {});
BatchResult lstsq_batch(const Stack<float>& matrices, VectorView<const float> b,
                        VectorView<float> x, const Options& options = {});

/// Solves many systems with the same matrix. There is one member for each initial guess in `x`. `b`
/// holds a right-hand side for each member, or one that all members share. `step_sizes` is empty,
/// or gives each member its own Options::step_size.
BatchResult solve_many(const Matrix<double>& matrix, VectorView<const double> b,
                       VectorView<double> x, const Options& options = {},
                       std::span<const double> step_sizes = {});
BatchResult solve_many(const Matrix<float>& matrix, VectorView<const float> b, VectorView<float> x,
                       const Options& options = {}, std::span<const double> step_sizes = {});

}  // namespace thalweg

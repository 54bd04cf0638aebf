// Many problems in one call. docs/batches.md has the whole picture.
//
// The vectors of a batch lie one after another, in the order of the members. Each member stops when
// it is done, and has the answer that it would have in any other batch. What is wrong with one
// member's numbers is its status; only what is wrong with the whole call throws InvalidInput.
#pragma once

#include <map>
#include <span>
#include <string>
#include <vector>

#include "thalweg/matrix.hpp"
#include "thalweg/options.hpp"
#include "thalweg/result.hpp"

namespace thalweg {

/// Matrices of one shape and one pattern.
template <Real T = double>
struct Stack {
  Index count = 0;
  /// A Dense, Csr or Coo that describes one member, but whose `values` are those of all, in equal
  /// parts one after another.
  Matrix<T> members;

  /// Member `k`, as a view of the same arrays.
  Matrix<T> operator[](Index k) const;
};

extern template struct Stack<float>;
extern template struct Stack<double>;

/// What ruled a member out before its first step.
enum class Defect { none, non_finite_input, asymmetric, non_positive_diagonal };

/// How one member ended. The fields that Result has too mean what they do there.
struct Member {
  Status status;
  Defect defect;
  Index iterations;
  double objective;
  double gradient_norm;
  double residual_norm;
  double relative_residual;
  /// What the stopping test compared.
  double measure;
  double tolerance;
};

struct BatchResult {
  /// What the members share: the task, the method, the device, the seconds and the notes. Its
  /// status and message are those of the first member that failed, and its steps are the most that
  /// any took.
  Result summary;
  /// Those that took part.
  std::vector<Device> devices;

  std::vector<Member> members;
  /// For fits, laid out as x is. NaN where a member has none.
  std::vector<double> standard_errors;
  /// One for each member, if Options::history was set.
  std::vector<std::vector<Iteration>> histories;
  /// Of the members that went through the code for single problems, which tells more.
  std::map<Index, Result> details;

  bool converged() const { return summary.converged(); }
  Index failures() const;

  /// All that is known of member `k`.
  Result operator[](Index k) const;
};

/// A summary of a few lines, with no final newline.
std::ostream& operator<<(std::ostream& stream, const BatchResult& result);

/// Small symmetric positive definite systems, by `cg` or `steepest`, with `jacobi` or `none`.
/// `b` may also be one vector that all members share.
BatchResult solve_batch(const Stack<double>& matrices, VectorView<const double> b,
                        VectorView<double> x, const Options& options = {});
BatchResult solve_batch(const Stack<float>& matrices, VectorView<const float> b,
                        VectorView<float> x, const Options& options = {});

/// The same for small least-squares problems, by `cgls` or `steepest`.
BatchResult lstsq_batch(const Stack<double>& matrices, VectorView<const double> b,
                        VectorView<double> x, const Options& options = {});
BatchResult lstsq_batch(const Stack<float>& matrices, VectorView<const float> b,
                        VectorView<float> x, const Options& options = {});

/// One matrix, and a member for each of the starts in `x`. `b` has a vector for each or one for
/// all. `step_sizes` is empty, or gives each member its own Options::step_size.
BatchResult solve_many(const Matrix<double>& matrix, VectorView<const double> b,
                       VectorView<double> x, const Options& options = {},
                       std::span<const double> step_sizes = {});
BatchResult solve_many(const Matrix<float>& matrix, VectorView<const float> b, VectorView<float> x,
                       const Options& options = {}, std::span<const double> step_sizes = {});

}  // namespace thalweg

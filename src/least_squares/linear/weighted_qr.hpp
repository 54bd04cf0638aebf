// QR for a regression whose rows may differ in size by any factor, and whose columns may have had
// large offsets.
#pragma once

#include <optional>

#include "dense/dense_least_squares.hpp"

namespace thalweg::detail {

/// A least-squares problem on the host, with its weights, its ridge and its centring applied.
struct DenseSystem {
  HostMatrix matrix;
  std::vector<double> b;
  /// The relative error of the caller's numbers.
  double precision = 0;
  /// The constant column, or a negative number, and the multiple of it that has been subtracted
  /// from each column. A centred column keeps the rounding errors of its offset.
  Index anchor = -1;
  std::vector<double> offsets{};

  /// Returns the problem with these columns alone.
  DenseSystem with_columns(std::span<const Index> columns) const;
};

/// Where a few heavy rows swamp the rest, the columns look dependent although they are not. The
/// rank is then taken from the matrix with its rows equilibrated, and the problem is solved with
/// the heaviest rows first, which keeps each row's errors in proportion to it (Cox and Higham,
/// 1998).
class WeightedQr {
public:
  /// The system must outlive this. Without `may_equilibrate`, rows are taken at their face value.
  explicit WeightedQr(const DenseSystem& system, bool may_equilibrate = true);

  /// The factorisation that tells the rank and the dependencies.
  DenseLeastSquares& structure() { return structure_; }
  bool is_stiff() const { return sorted_.has_value(); }

  /// Whether a column that counts as dependent may not be: either its offset leaves it too few
  /// digits, or only very light rows tell it from the others.
  bool has_doubtful_rank() const;

  /// These three are as in DenseLeastSquares.
  BasicSolution solve_basic(std::span<const double> b, std::span<const double> slopes = {});
  double standard_error_of(std::span<const double> c, double sigma);
  std::vector<double> standard_errors(double sigma);

  /// Estimates the relative error that rounding leaves in the basic solution, by solving again with
  /// each entry changed in its last digit. It returns 0 at once if the problem is well conditioned.
  double sensitivity(std::span<const double> slopes = {});

private:
  void try_equilibrated_rows();
  /// Factorises the basic columns with the rows in `order_`. Each entry is first changed by a
  /// random relative amount of at most `noise`.
  DenseLeastSquares factorize_sorted(double noise) const;
  BasicSolution solve_sorted(DenseLeastSquares& sorted, std::span<const double> b,
                             std::span<const double> slopes) const;

  const DenseSystem& system_;
  /// The columns' norms, with the rows as `structure_` has them.
  std::vector<double> norms_;
  DenseLeastSquares structure_;
  std::vector<Index> basic_;
  std::vector<Index> order_;
  std::optional<DenseLeastSquares> sorted_;
  bool has_refused_rank_ = false;
};

}  // namespace thalweg::detail

// What each kind of preconditioner costs for one matrix, on the machine at hand. Times are those of
// control/machine.hpp.
#pragma once

#include "control/machine.hpp"
#include "direct/factor_size.hpp"
#include "thalweg/options.hpp"

namespace thalweg::detail {

/// The properties of a matrix that a few passes over it reveal.
struct MatrixFacts {
  Index rows = 0;
  Index entries = 0;
  bool is_sparse = false;
  bool is_matrix_free = false;
  bool is_single = false;
  /// Whether its entries are known, and within the range that float can work with.
  bool fits_float = false;
  /// The share of the entries that are stored as diagonals or blocks.
  double regular_share = 0;
  /// With s the row sums and d the diagonal, these are the sums of s, of d and of s^2 / d, if they
  /// were taken.
  double row_sums = 1;
  double trace = 1;
  double row_sum_squares = 1;
  /// Whether the caller has described the near-null space, on any rank.
  bool has_near_null_space = false;
  Machine machine{};

  /// Returns the Rayleigh quotient of the constant vector, for the matrix scaled by its diagonal.
  double constant_quotient() const { return trace > 0 ? row_sums / trace : 1; }
};

struct Price {
  /// The part of the first set-up that later matrices with the same pattern do not repeat.
  double analysis = 0;
  double setup = 0;
  /// The time of one iteration of CG.
  double step = 0;
};

/// Returns the price of a kind that auto may choose, but for Cholesky on a sparse matrix. `work` is
/// the matrix entries that an application multiplies by, if a set-up has shown that.
Price price_of(Preconditioner kind, const MatrixFacts& facts, std::optional<double> work = {});

Price price_of_sparse_cholesky(const FactorSize& size, const MatrixFacts& facts);

}  // namespace thalweg::detail

// Decides when a regression may be solved from a dense copy, and reports on such a solve.
#pragma once

#include <optional>

#include "least_squares/linear/regression_source.hpp"
#include "options/resolved_options.hpp"

namespace thalweg::detail {

/// The limits on a dense copy's entries, and on the work of factorising it: the entries times the
/// shorter side.
struct DenseBudget {
  double entries;
  double work;

  bool allows(double rows, double columns) const {
    return rows * columns <= entries && rows * columns * std::min(rows, columns) <= work;
  }
  bool allows(const RegressionSource& source) const;
};

/// If QR is asked for by name, only LAPACK's 32-bit indices limit it.
inline constexpr DenseBudget possible_qr{2e9, std::numeric_limits<double>::infinity()};
/// About a second's work. QR is the default for a dense matrix within it.
inline constexpr DenseBudget affordable_qr{4e6, 1e9};
/// About a millisecond's work, for which it is not worth asking whether there is a need.
inline constexpr DenseBudget trivial_qr{2e4, 1e6};

/// Solves by QR, or under a penalty by the active-set method from x. All ranks get the same answer,
/// or their own items of it if x is distributed. Returns nothing if that would take too long, or if
/// LAPACK or the memory cannot be had.
std::optional<DenseAnswer> try_direct_solve(RegressionSource& source, const std::vector<double>& x);

/// Verifies the answer against the caller's matrix, and fills in its figures, its status and any
/// warning.
void judge_answer(const LoadedRegression& given, const ResolvedOptions& options,
                  const DenseAnswer& answer, Result& result);

}  // namespace thalweg::detail

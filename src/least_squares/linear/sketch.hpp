// The factor of a regression from the QR factorisation of a random sketch of its rows (Rokhlin and
// Tygert, 2008). With f times as many rows as columns, each iteration of LSMR then divides the
// gradient by about the square root of f, whatever the condition number.
#pragma once

#include "least_squares/linear/column_factor.hpp"

namespace thalweg::detail {

/// Returns a sketch with at least so many rows. For a matrix that is hardly taller than that, it
/// only reorders the rows.
SparseSignSketch sketch_with(Index least_rows, Index matrix_rows);

/// The problem must have no means. With `makes_exact`, a factor of full rank is corrected by a
/// product for each column, so that its standard errors are exact. The call is collective.
ColumnFactor factorize_sketch(RegressionSource& source, const LoadedRegression& problem,
                              const SparseSignSketch& sketch, bool makes_exact);

}  // namespace thalweg::detail

// The sizes of a matrix's rows, in a sense that does not depend on the units of its columns.
#pragma once

#include "least_squares/linear/weighted_qr.hpp"

namespace thalweg::detail {

/// Returns the largest magnitude in each row of [A b], once the columns have the scales that bring
/// the logarithms of all entries closest to zero (Curtis and Reid, 1972). The sizes are powers of
/// two, of which the largest is 1, or 0 for an empty row.
///
/// Including b keeps a row that is zero but for rounding from passing for a light equation.
std::vector<double> row_sizes(const DenseSystem& system);

}  // namespace thalweg::detail

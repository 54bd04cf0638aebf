// The objectives of linear problems in two unknowns, for contour plots.
#pragma once

#include <span>

#include "cli/report/geometry.hpp"
#include "thalweg/lstsq.hpp"
#include "thalweg/table.hpp"

namespace thalweg::cli {

/// Each returns a null function unless there are two unknowns.
Surface surface_of(const Matrix<double>& matrix, std::span<const double> b);
Surface surface_of(const Samples& samples, const Regression<double>& terms);

}  // namespace thalweg::cli

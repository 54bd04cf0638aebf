// Finds the contour lines of a function of two variables.
#pragma once

#include <vector>

#include "cli/report/geometry.hpp"

namespace thalweg::cli {

/// Returns segments, each a pair of points, found by marching squares. The levels crowd towards the
/// minimum, where a path ends. There are none where the function is not finite.
std::vector<Point> contour_lines(const Surface& surface, const Box& box);

}  // namespace thalweg::cli

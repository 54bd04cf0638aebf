// Small dense symmetric systems, on the host.
#pragma once

#include <vector>

namespace thalweg::detail {

/// Replaces b by the solution of H x = b, for the symmetric part of the square matrix H.
///
/// If that part is not positive definite, its eigenvalues are replaced by their magnitudes and kept
/// away from zero, so that b'x > 0 still holds. Returns false if H is zero or not finite.
bool solve_as_positive_definite(std::vector<double> matrix, std::vector<double>& b);

}  // namespace thalweg::detail

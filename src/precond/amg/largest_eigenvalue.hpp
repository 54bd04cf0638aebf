// The largest eigenvalue of inverse(diag A) A, from above and from below. It is at least 1. Rows
// without a positive diagonal entry are left out.
#pragma once

#include "matrix/host_csr.hpp"

namespace thalweg::detail {

double gershgorin_bound(const HostCsr& matrix, const double* diagonal, int threads);

/// Of a few steps of Lanczos from a fixed random start. They run on the host, so that every back
/// end gets the same hierarchy.
double largest_ritz_value(const HostCsr& matrix, const double* diagonal, int threads);

}  // namespace thalweg::detail

// Upper and lower bounds on the largest eigenvalue of inverse(diag A) A, which is at least 1. Rows
// without a positive diagonal entry are left out.
#pragma once

#include "matrix/host_csr.hpp"

namespace thalweg::detail {

double gershgorin_bound(const HostCsr& matrix, const double* diagonal, int threads);

/// Returns the lower bound from a few Lanczos iterations with a fixed random start. They run on the
/// host, so that every back end gets the same hierarchy.
double largest_ritz_value(const HostCsr& matrix, const double* diagonal, int threads);

}  // namespace thalweg::detail

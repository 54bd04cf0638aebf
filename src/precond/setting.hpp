// What every part of a preconditioner's set-up is told.
#pragma once

#include "base/threads.hpp"
#include "matrix/host_csr.hpp"

namespace thalweg::detail {

struct Setting {
  int team = 1;
  /// A pivot below this share of its diagonal entry is taken for a zero that rounding has blurred.
  double least_pivot = 0;
  /// Whether to go by proven bounds, and not by estimates.
  bool cautious = false;

  int threads_for(const HostCsr& matrix) const {
    // Setting up takes many times the work of a product.
    return cpu::team_or_one(8 * matrix.entries(), team);
  }
};

}  // namespace thalweg::detail

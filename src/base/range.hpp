// A half-open interval of indices.
#pragma once

#include "thalweg/host_device.hpp"
#include "thalweg/views.hpp"

namespace thalweg::detail {

/// The indices from `first` up to, but not including, `end`.
struct Range {
  Index first = 0;
  Index end = 0;

  THALWEG_HOST_DEVICE Index size() const { return end - first; }
  THALWEG_HOST_DEVICE bool contains(Index i) const { return first <= i && i < end; }
};

}  // namespace thalweg::detail

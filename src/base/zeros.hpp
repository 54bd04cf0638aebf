// A std::vector of doubles that is cheap to touch for the first time.
#pragma once

#include <cstddef>
#include <vector>

namespace thalweg::detail {

/// Returns so many zeros. A long vector gets huge pages, which spare it most of its page faults.
std::vector<double> zeros(std::size_t count);

}  // namespace thalweg::detail

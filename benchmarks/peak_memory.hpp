// The memory that some work takes, by the process's resident size.
#pragma once

#include <functional>

namespace race {

/// The most bytes that this process held during `work` beyond those it held before.
double peak_bytes_of(const std::function<void()>& work);

}  // namespace race

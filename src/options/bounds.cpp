#include "options/bounds.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "thalweg/error.hpp"

namespace thalweg::detail {

template <class T>
Bounds checked_bounds(const std::vector<T>& lowers, const std::vector<T>& uppers, Index size) {
  for (const Index length : {std::ssize(lowers), std::ssize(uppers)}) {
    if (length > 1 && length != size) {
      throw InvalidInput(
          fmt::format("a list of bounds is for {} variables, but x has {}", length, size));
    }
  }
  constexpr T infinity = std::numeric_limits<T>::infinity();
  const auto item = [](const std::vector<T>& list, std::size_t i, T otherwise) {
    return list.empty() ? otherwise : list[std::min(i, list.size() - 1)];
  };
  Bounds bounds{std::vector<Bound>(std::max<std::size_t>({1, lowers.size(), uppers.size()}))};
  for (std::size_t i = 0; i < bounds.items.size(); ++i) {
    const T lower = item(lowers, i, -infinity);
    const T upper = item(uppers, i, infinity);
    if (!(lower <= upper) || lower == infinity || upper == -infinity) {
      throw InvalidInput(
          fmt::format("no number lies between the bounds {} and {} of item {} (counting from 1)",
                      lower, upper, i + 1));
    }
    bounds.items[i] = {lower, upper};
  }
  return bounds;
}

template Bounds checked_bounds(const std::vector<float>&, const std::vector<float>&, Index);
template Bounds checked_bounds(const std::vector<double>&, const std::vector<double>&, Index);

}  // namespace thalweg::detail

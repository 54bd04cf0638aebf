#include "space/space.hpp"

#include <fmt/core.h>

#include <cmath>

#include "thalweg/error.hpp"

namespace thalweg::detail {

void run_and_wait(Space& space, const std::function<void()>& work) {
  try {
    work();
    space.wait();
  } catch (...) {
    space.wait();
    throw;
  }
}

double checked_norm(Space& space, const Vector& vector, std::string_view name) {
  const double norm = space.norm(vector);
  if (std::isfinite(norm)) {
    return norm;
  }
  const std::vector<double> items = space.read(vector);
  for (std::size_t i = 0; i < items.size(); ++i) {
    if (!std::isfinite(items[i])) {
      throw InvalidInput(fmt::format("item {} (counting from 1) of {} is {}; it must be finite",
                                     space.first_item() + i + 1, name, items[i]));
    }
  }
  space.agree();
  throw InvalidInput(fmt::format("the norm of {} overflows; scale the problem down", name));
}

}  // namespace thalweg::detail

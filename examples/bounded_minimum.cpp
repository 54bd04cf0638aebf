// Finds the point nearest to (1, -1) that has no negative item, with a pull towards zero.
#include <cmath>
#include <iostream>
#include <thalweg/thalweg.hpp>

int main() try {
  auto objective =
      thalweg::autodiff([](auto x) { return (pow(x[0] - 1, 2) + pow(x[1] + 1, 2)) / 2; });
  objective.penalty = {.l1 = 0.1, .lower = {0}};  // One bound serves all items.
  std::vector<double> x{2, 2};
  const auto result = thalweg::minimize(objective, x);
  std::cout << result << "\nx = " << x[0] << ", " << x[1] << '\n';
  return result.converged() && std::hypot(x[0] - 0.9, x[1]) < 1e-6 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}

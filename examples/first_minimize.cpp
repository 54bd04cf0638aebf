// Minimises Rosenbrock's function, with its derivatives found automatically.
#include <cmath>
#include <iostream>
#include <thalweg/thalweg.hpp>

int main() try {
  const auto f = [](auto x) { return 100 * pow(x[1] - x[0] * x[0], 2) + pow(1 - x[0], 2); };
  std::vector<double> x{-1.2, 1};
  const auto result = thalweg::minimize(thalweg::autodiff(f), x);
  std::cout << result << "\nx = " << x[0] << ", " << x[1] << '\n';
  return result.converged() && std::hypot(x[0] - 1, x[1] - 1) < 1e-6 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}

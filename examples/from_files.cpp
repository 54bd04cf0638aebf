// Solves and fits the problems in examples/data. Run it from the top of the repository.
#include <cmath>
#include <iostream>
#include <thalweg/thalweg.hpp>
#include <vector>

namespace {

bool pulls_the_springs() {
  const auto stiffness = thalweg::read_matrix("examples/data/springs.mtx");
  std::vector<double> load(stiffness.rows(), 1.0);
  std::vector<double> x(stiffness.rows());
  const auto result = thalweg::solve(stiffness, load, x, {.rtol = 1e-10});
  std::cout << result << '\n';
  // The first spring carries all twelve loads.
  return result.converged() && std::abs(x[0] - 12.0 / 95) < 1e-8;
}

bool prices_the_houses() {
  const auto data = thalweg::read_samples("examples/data/houses.csv", {.target = "price"});
  std::vector<double> x(data.features.columns() + 1);
  const auto result = thalweg::lstsq(data.features, data.targets, x, {}, {.intercept = true});
  std::cout << result << '\n';
  return result.converged() && std::hypot(x[0] - 2, x[1] + 1.5) < 0.2;
}

bool fits_the_decay() {
  const auto table = thalweg::read_table("examples/data/decay.csv");
  std::vector<double> x{1, 1};
  const auto result =
      thalweg::fit({.model = thalweg::Model("y = a*exp(-k*t)", table, {"a", "k"})}, x);
  std::cout << result << '\n';
  return result.converged() && std::hypot(x[0] - 5, x[1] - 0.4) < 0.1;
}

}  // namespace

int main() try {
  return pulls_the_springs() && prices_the_houses() && fits_the_decay() ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}

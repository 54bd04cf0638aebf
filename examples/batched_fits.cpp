// Fits a decay to each of a thousand short series, in one call.
#include <cmath>
#include <iostream>
#include <thalweg/thalweg.hpp>
#include <vector>

int main() try {
  thalweg::Table table{{{"t", {}}, {"y", {}}}};
  std::vector<thalweg::Index> offsets{0};
  std::vector<double> parameters;
  for (int series = 0; series < 1000; ++series) {
    const int points = 8 + series % 5;
    for (int t = 0; t < points; ++t) {
      table.columns[0].values.push_back(t);
      table.columns[1].values.push_back(3 * std::exp(-(0.2 + series / 2000.0) * t));
    }
    offsets.push_back(offsets.back() + points);
    parameters.insert(parameters.end(), {1, 0.5});
  }

  const thalweg::Model decay("y = a*exp(-k*t)", table, {"a", "k"});
  const auto result = thalweg::fit_batch({.model = decay, .offsets = offsets}, parameters);
  std::cout << result << "\nthe last rate: " << parameters.back() << '\n';
  return result.converged() && std::abs(parameters.back() - 0.6995) < 1e-9 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}

// Implicit time steps of the heat equation on a rod: (I + dt K) u_next = u.
// One Solver serves every step, and takes new values when the time step changes.
#include <cmath>
#include <iostream>
#include <numbers>
#include <thalweg/thalweg.hpp>
#include <vector>

int main() try {
  constexpr int points = 200;
  constexpr double spacing = 1.0 / (points + 1);

  // The lower triangle of a tridiagonal matrix, as a list of entries.
  std::vector<int> rows;
  std::vector<int> columns;
  std::vector<double> u;
  for (int i = 0; i < points; ++i) {
    for (int j = std::max(i - 1, 0); j <= i; ++j) {
      rows.push_back(i);
      columns.push_back(j);
    }
    u.push_back(std::sin(std::numbers::pi * (i + 1) * spacing));
  }
  std::vector<double> values(rows.size());
  const auto matrix_for = [&](double dt) {
    const double coupling = dt / (spacing * spacing);
    for (std::size_t k = 0; k < values.size(); ++k) {
      values[k] = rows[k] == columns[k] ? 1 + 2 * coupling : -coupling;
    }
    return thalweg::Coo<double>{points, points, rows, columns, values, thalweg::Triangle::lower};
  };

  double dt = 1e-4;
  double time = 0;
  thalweg::Solver<double> solver(matrix_for(dt));
  for (int step = 0; step < 100; ++step) {
    if (step == 50) {
      dt *= 2;
      solver.update(matrix_for(dt));
    }
    const std::vector<double> previous = u;  // u itself is the warm start.
    if (const auto result = solver.solve(previous, u); !result.converged()) {
      std::cerr << result << '\n';
      return 1;
    }
    time += dt;
  }

  const double exact = std::exp(-std::numbers::pi * std::numbers::pi * time);
  std::cout << "middle of the rod: " << u[points / 2] << ", exactly " << exact << '\n';
  return std::abs(u[points / 2] - exact) < 1e-3 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}

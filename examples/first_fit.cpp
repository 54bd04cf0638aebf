// Fits a straight line by lstsq, and a saturation curve by fit.
#include <cmath>
#include <iostream>
#include <thalweg/thalweg.hpp>

int main() try {
  const std::vector<double> t{1, 2, 3, 4};
  std::vector<double> line(2);
  const auto linear =
      thalweg::lstsq(thalweg::Dense<double>{4, 1, t}, std::vector{7.0, 9.0, 11.0, 13.0}, line, {},
                     {.intercept = true});
  std::cout << linear << "\nslope " << line[0] << ", intercept " << line[1] << "\n\n";

  // Each unit of time closes half of the gap to 16.
  const thalweg::Table table{{{"t", t}, {"y", {8, 12, 14, 15}}}};
  std::vector<double> b{10, 1};
  const auto curve =
      thalweg::fit({.model = thalweg::Model("y = b1*(1-exp(-b2*t))", table, {"b1", "b2"})}, b);
  std::cout << curve << "\nb1 = " << b[0] << ", b2 = " << b[1] << '\n';
  return std::hypot(line[0] - 2, line[1] - 5) < 1e-9 &&
                 std::hypot(b[0] - 16, b[1] - std::log(2)) < 1e-9
             ? 0
             : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}

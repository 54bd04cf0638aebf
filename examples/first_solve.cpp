// Solves A x = ones for the matrix in a file, or for a built-in one.
#include <iostream>
#include <thalweg/thalweg.hpp>
#include <vector>

int main(int argc, char** argv) try {
  const auto matrix = argc > 1 ? thalweg::read_matrix(argv[1]) : thalweg::generate("poisson3d:32");
  const std::vector<double> b(matrix.rows(), 1.0);
  std::vector<double> x(matrix.rows());
  const auto result = thalweg::solve(matrix, b, x, {.rtol = 1e-10});
  std::cout << result << '\n';
  return result.converged() ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}

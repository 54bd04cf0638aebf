// Test problems, and plain arithmetic on them that shares nothing with the library.
#pragma once

#include <cstdint>
#include <span>
#include <thalweg/thalweg.hpp>
#include <vector>

namespace thalweg::test {

using Vector = std::vector<double>;

struct Entry {
  Index row = 0;
  Index column = 0;
  double value = 0;
};

/// A square matrix as a list of all its entries, both triangles. Repeats add up.
struct Entries {
  Index size = 0;
  std::vector<Entry> list{};

  /// Adds a(i,j), and a(j,i) too if that is another entry.
  void add_pair(Index i, Index j, double value);

  /// As an owning Csr, with each row's entries in the order of the list.
  template <class T = double>
  Matrix<T> csr() const;

  /// Row-major.
  Vector dense() const;
  Vector times(const Vector& x) const;
};

Entries from_rows(const std::vector<Vector>& rows);

/// Of a Csr, mirroring a triangle.
Entries entries_of(const Matrix<double>& matrix);

/// [[4,1,0],[1,3,1],[0,1,2]], for which b = (6,10,8) gives x = (1,2,3).
Entries small_system();
inline const Vector small_b{6, 10, 8};
inline const Vector small_x{1, 2, 3};

/// tridiag(-1, diagonal, -1).
Entries tridiagonal(Index size, double diagonal);

/// Each row couples to `couplings` earlier ones within `reach`; nodes have `block` unknowns each.
/// The diagonal dominates.
Entries random_spd(Index nodes, int couplings, Index reach, unsigned seed, int block = 1);

/// Uniform in [-1, 1).
Vector random_vector(Index size, unsigned seed);

/// ||b - A x|| / ||b||, in long double.
double relative_residual(const Entries& matrix, const Vector& b, const Vector& x);

template <class To, class From>
std::vector<To> converted(const std::vector<From>& vector) {
  return {vector.begin(), vector.end()};
}

struct Solution {
  Result result;
  Vector x;
};

/// Solves in T from `start`, or from zero if that is empty.
template <class T>
Solution solve_in(const Matrix<T>& matrix, const Vector& b, const Options& options,
                  const Vector& start = {}) {
  std::vector<T> x = start.empty() ? std::vector<T>(b.size()) : converted<T>(start);
  Result result = solve(matrix, converted<T>(b), x, options);
  return {std::move(result), converted<double>(x)};
}

/// `matrix` must outlive it. Each product adds 1 to `*products`, if that is given.
MatrixFree<double> matrix_free(const Entries& matrix, int* products = nullptr);

}  // namespace thalweg::test

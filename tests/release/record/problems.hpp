// The inputs of the recorded cases. They depend on nothing but their arguments.
#pragma once

#include "recorder.hpp"

namespace thalweg::record {

/// A matrix as a list of all its entries. Repeats add up.
struct Entries {
  struct Entry {
    Index row;
    Index column;
    double value;
  };

  Index rows = 0;
  Index columns = 0;
  std::vector<Entry> list{};

  /// Adds a(i,j), and a(j,i) too if that is another entry.
  void add_pair(Index i, Index j, double value);

  /// Each form owns its arrays.
  Matrix<double> csr(Triangle triangle = Triangle::full) const;
  /// With 64-bit indices from 1.
  Matrix<double> coo() const;
  Matrix<double> dense(Layout layout = Layout::row_major) const;
  /// Its products report their arguments to asked().
  Matrix<double> matrix_free(bool with_diagonal = false) const;

  Vector times(std::span<const double> x) const;
  /// Each entry times factor(row, column).
  Entries scaled(const std::function<double(Index, Index)>& factor) const;
};

/// Multiples of 2^-19 in [-1, 1), which float holds exactly.
Vector noise(Index size, unsigned seed);

/// The entries of generate().
Entries generated(std::string_view specification);
/// tridiag(-1, diagonal, -1).
Entries chain(Index size, double diagonal);
/// The Laplacian of a square grid with free edges, which is singular, plus `shift` I.
Entries free_grid(Index side, double shift);
/// The same eigenvalues, with the signs of a pseudo-random half of the unknowns turned.
Entries with_turned_signs(const Entries& matrix);
/// A rectangular matrix with `per_row` random entries in each row.
Entries scattered(Index rows, Index columns, Index per_row, unsigned seed);

/// Converts a vector, or a stored matrix, to T.
template <class T>
std::vector<T> in(const Vector& vector) {
  return {vector.begin(), vector.end()};
}

template <class T>
Matrix<T> in(const Matrix<double>& matrix) {
  if constexpr (std::is_same_v<T, float>) {
    return to_single(matrix);
  } else {
    return matrix;
  }
}

/// An empty `b` stands for noise, and an empty `start` for zeros.
template <class T = double>
Outcome solved(const Matrix<double>& matrix, const Options& options, const Vector& b = {},
               const Vector& start = {}) {
  return run_from<T>(start.empty() ? Vector(matrix.rows()) : start, [&](VectorView<T> x) {
    return solve(in<T>(matrix), in<T>(b.empty() ? noise(matrix.rows(), 1) : b), x,
                 prepared(options));
  });
}

}  // namespace thalweg::record

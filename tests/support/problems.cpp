#include "support/problems.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>
#include <random>

namespace thalweg::test {

void Entries::add_pair(Index i, Index j, double value) {
  list.push_back({i, j, value});
  if (i != j) {
    list.push_back({j, i, value});
  }
}

template <class T>
Matrix<T> Entries::csr() const {
  struct Arrays {
    std::vector<int> offsets;
    std::vector<int> columns;
    std::vector<T> values;
  };
  std::vector<Entry> by_row = list;
  std::ranges::stable_sort(by_row, {}, &Entry::row);
  const auto arrays = std::make_shared<Arrays>();
  arrays->offsets.resize(size + 1);
  for (const Entry& entry : by_row) {
    ++arrays->offsets[entry.row + 1];
    arrays->columns.push_back(static_cast<int>(entry.column));
    arrays->values.push_back(static_cast<T>(entry.value));
  }
  std::partial_sum(arrays->offsets.begin(), arrays->offsets.end(), arrays->offsets.begin());
  return {Csr<T>{size, size, arrays->offsets, arrays->columns, arrays->values}, arrays};
}

template Matrix<float> Entries::csr() const;
template Matrix<double> Entries::csr() const;

Vector Entries::dense() const {
  Vector values(size * size);
  for (const Entry& entry : list) {
    values[entry.row * size + entry.column] += entry.value;
  }
  return values;
}

Vector Entries::times(const Vector& x) const {
  Vector y(size);
  for (const Entry& entry : list) {
    y[entry.row] += entry.value * x[entry.column];
  }
  return y;
}

Entries from_rows(const std::vector<Vector>& rows) {
  Entries matrix{std::ssize(rows)};
  for (Index i = 0; i < matrix.size; ++i) {
    for (Index j = 0; j < matrix.size; ++j) {
      if (rows[i][j] != 0) {
        matrix.list.push_back({i, j, rows[i][j]});
      }
    }
  }
  return matrix;
}

Entries entries_of(const Matrix<double>& matrix) {
  const auto& csr = std::get<Csr<double>>(matrix.form());
  Entries entries{csr.rows};
  for (Index i = 0; i < csr.rows; ++i) {
    for (Index k = csr.row_offsets[i]; k < csr.row_offsets[i + 1]; ++k) {
      if (csr.triangle == Triangle::full) {
        entries.list.push_back({i, csr.column_indices[k], csr.values[k]});
      } else {
        entries.add_pair(i, csr.column_indices[k], csr.values[k]);
      }
    }
  }
  return entries;
}

Entries small_system() { return from_rows({{4, 1, 0}, {1, 3, 1}, {0, 1, 2}}); }

Entries tridiagonal(Index size, double diagonal) {
  Entries matrix{size};
  for (Index i = 0; i < size; ++i) {
    if (i > 0) {
      matrix.add_pair(i, i - 1, -1);
    }
    matrix.add_pair(i, i, diagonal);
  }
  return matrix;
}

Entries random_spd(Index nodes, int couplings, Index reach, unsigned seed, int block) {
  std::mt19937 engine(seed);
  Entries matrix{nodes * block};
  Vector diagonal(matrix.size, 1.0);
  // Multiples of 1/64, so that float holds the same matrix as double.
  const auto couple = [&](Index i, Index j) {
    const double value = (static_cast<double>(engine() % 128) - 63.5) / 32;
    matrix.add_pair(i, j, value);
    diagonal[i] += std::abs(value);
    diagonal[j] += std::abs(value);
  };
  for (Index node = 0; node < nodes; ++node) {
    for (int k = 0; k <= (node > 0 ? couplings : 0); ++k) {
      const Index other =
          k == 0 ? node : node - 1 - static_cast<Index>(engine()) % std::min(node, reach);
      for (Index i = node * block; i < (node + 1) * block; ++i) {
        for (Index j = other * block; j < std::min(i, (other + 1) * block); ++j) {
          couple(i, j);
        }
      }
    }
  }
  for (Index i = 0; i < matrix.size; ++i) {
    matrix.add_pair(i, i, diagonal[i]);
  }
  return matrix;
}

Vector random_vector(Index size, unsigned seed) {
  std::mt19937 engine(seed);
  Vector vector(size);
  for (double& item : vector) {
    item = static_cast<double>(engine() % (1U << 20U)) / (1U << 19U) - 1;
  }
  return vector;
}

double relative_residual(const Entries& matrix, const Vector& b, const Vector& x) {
  std::vector<long double> r(b.begin(), b.end());
  const long double b_b = std::inner_product(r.begin(), r.end(), r.begin(), 0.0L);
  for (const Entry& entry : matrix.list) {
    r[entry.row] -= static_cast<long double>(entry.value) * x[entry.column];
  }
  return static_cast<double>(
      std::sqrt(std::inner_product(r.begin(), r.end(), r.begin(), 0.0L) / b_b));
}

MatrixFree<double> matrix_free(const Entries& matrix, int* products) {
  const auto apply = [&matrix, products](std::span<const double> x, std::span<double> y, Stream) {
    std::ranges::copy(matrix.times({x.begin(), x.end()}), y.begin());
    if (products != nullptr) {
      ++*products;
    }
  };
  return {.rows = matrix.size, .columns = matrix.size, .apply = apply};
}

}  // namespace thalweg::test

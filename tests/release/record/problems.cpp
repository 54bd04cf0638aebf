#include "problems.hpp"

#include <algorithm>
#include <memory>
#include <numeric>
#include <random>

namespace thalweg::record {
namespace {

template <class Integer>
struct Arrays {
  std::vector<Integer> rows;
  std::vector<Integer> columns;
  Vector values;
};

}  // namespace

void Entries::add_pair(Index i, Index j, double value) {
  list.push_back({i, j, value});
  if (i != j) {
    list.push_back({j, i, value});
  }
}

Matrix<double> Entries::csr(Triangle triangle) const {
  const auto is_kept = [&](const Entry& entry) {
    return triangle == Triangle::full ||
           (triangle == Triangle::lower ? entry.column <= entry.row : entry.row <= entry.column);
  };
  const auto arrays = std::make_shared<Arrays<int>>();
  arrays->rows.resize(rows + 1);
  for (const Entry& entry : list) {
    arrays->rows[entry.row + 1] += is_kept(entry) ? 1 : 0;
  }
  std::partial_sum(arrays->rows.begin(), arrays->rows.end(), arrays->rows.begin());
  std::vector<int> next = arrays->rows;
  arrays->columns.resize(next.back());
  arrays->values.resize(next.back());
  for (const Entry& entry : list) {
    if (is_kept(entry)) {
      const int place = next[entry.row]++;
      arrays->columns[place] = static_cast<int>(entry.column);
      arrays->values[place] = entry.value;
    }
  }
  return {Csr<double>{rows, columns, arrays->rows, arrays->columns, arrays->values, triangle},
          arrays};
}

Matrix<double> Entries::coo() const {
  const auto arrays = std::make_shared<Arrays<Index>>();
  for (const Entry& entry : list) {
    arrays->rows.push_back(entry.row + 1);
    arrays->columns.push_back(entry.column + 1);
    arrays->values.push_back(entry.value);
  }
  return {
      Coo<double>{rows, columns, arrays->rows, arrays->columns, arrays->values, Triangle::full, 1},
      arrays};
}

Matrix<double> Entries::dense(Layout layout) const {
  const auto values = std::make_shared<Vector>(rows * columns);
  for (const auto& [i, j, value] : list) {
    (*values)[layout == Layout::row_major ? i * columns + j : j * rows + i] += value;
  }
  return {Dense<double>{rows, columns, *values, layout}, values};
}

Matrix<double> Entries::matrix_free(bool with_diagonal) const {
  const auto own = std::make_shared<const Entries>(*this);
  const auto diagonal = std::make_shared<Vector>(with_diagonal ? rows : 0);
  for (const auto& [i, j, value] : list) {
    if (with_diagonal && i == j) {
      (*diagonal)[i] += value;
    }
  }
  const auto apply = [own](std::span<const double> x, std::span<double> y, Stream) {
    asked().add_all(x);
    std::ranges::copy(own->times(x), y.begin());
  };
  const auto transposed = [own](std::span<const double> y, std::span<double> x, Stream) {
    asked().add_all(y);
    std::ranges::fill(x, 0);
    for (const auto& [i, j, value] : own->list) {
      x[j] += value * y[i];
    }
  };
  return {MatrixFree<double>{.rows = rows,
                             .columns = columns,
                             .apply = apply,
                             .diagonal = *diagonal,
                             .apply_transposed = transposed},
          diagonal};
}

Vector Entries::times(std::span<const double> x) const {
  Vector y(rows);
  for (const auto& [i, j, value] : list) {
    y[i] += value * x[j];
  }
  return y;
}

Entries Entries::scaled(const std::function<double(Index, Index)>& factor) const {
  Entries copy = *this;
  for (Entry& entry : copy.list) {
    entry.value *= factor(entry.row, entry.column);
  }
  return copy;
}

Vector noise(Index size, unsigned seed) {
  std::minstd_rand engine(seed + 12345);
  Vector vector(size);
  for (double& item : vector) {
    item = static_cast<double>(engine() % (1U << 20U)) / (1U << 19U) - 1;
  }
  return vector;
}

Entries generated(std::string_view specification) {
  const Matrix<double> matrix = generate(specification);
  const auto& csr = std::get<Csr<double>>(matrix.form());
  Entries entries{csr.rows, csr.columns};
  for (Index i = 0; i < csr.rows; ++i) {
    for (Index k = csr.row_offsets[i]; k < csr.row_offsets[i + 1]; ++k) {
      entries.list.push_back({i, csr.column_indices[k], csr.values[k]});
    }
  }
  return entries;
}

Entries chain(Index size, double diagonal) {
  Entries matrix{size, size};
  for (Index i = 0; i < size; ++i) {
    if (i > 0) {
      matrix.add_pair(i, i - 1, -1);
    }
    matrix.add_pair(i, i, diagonal);
  }
  return matrix;
}

Entries free_grid(Index side, double shift) {
  Entries matrix{side * side, side * side};
  Vector diagonal(matrix.rows, shift);
  for (Index i = 0; i < matrix.rows; ++i) {
    for (const Index j : {i % side > 0 ? i - 1 : -1, i - side}) {
      if (j >= 0) {
        matrix.add_pair(i, j, -1);
        ++diagonal[i];
        ++diagonal[j];
      }
    }
  }
  for (Index i = 0; i < matrix.rows; ++i) {
    matrix.add_pair(i, i, diagonal[i]);
  }
  return matrix;
}

Entries with_turned_signs(const Entries& matrix) {
  const Vector signs = noise(matrix.rows, 7);
  return matrix.scaled([&](Index i, Index j) { return (signs[i] < 0) == (signs[j] < 0) ? 1 : -1; });
}

Entries scattered(Index rows, Index columns, Index per_row, unsigned seed) {
  std::minstd_rand engine(seed);
  const Vector values = noise(rows * per_row, seed);
  Entries matrix{rows, columns};
  for (Index k = 0; k < rows * per_row; ++k) {
    matrix.list.push_back({k / per_row, static_cast<Index>(engine()) % columns, values[k]});
  }
  return matrix;
}

}  // namespace thalweg::record

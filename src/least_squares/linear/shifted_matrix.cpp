#include "least_squares/linear/shifted_matrix.hpp"

#include "matrix/entries.hpp"
#include "matrix/sorted_rows.hpp"

namespace thalweg::detail {
namespace {

template <class T>
bool is_full_and_dense(const Matrix<T>& matrix) {
  return std::holds_alternative<Dense<T>>(matrix.form()) && matrix.triangle() == Triangle::full;
}

template <class T>
Matrix<T> shifted_dense(const Matrix<T>& matrix, std::span<const double> shifts) {
  const Index count = matrix.rows() * matrix.columns();
  cpu::require_memory("the centred matrix", count * sizeof(T));
  std::vector<T> values;
  values.reserve(count);
  for_each_entry(matrix, [&](Index /*i*/, Index j, T value) {
    values.push_back(static_cast<T>(value - shifts[j]));
  });
  return owning_dense(matrix.rows(), matrix.columns(), std::move(values),
                      std::get<Dense<T>>(matrix.form()).layout);
}

template <class T>
Matrix<T> shifted_sparse(const Matrix<T>& matrix, std::span<const double> shifts) {
  std::vector<Index> shifted;
  for (Index j = 0; j < matrix.columns(); ++j) {
    if (shifts[j] != 0) {
      shifted.push_back(j);
    }
  }
  const Matrix<T> sorted = matrix.triangle() == Triangle::full
                               ? with_sorted_rows(matrix, 1)
                               : gather_sorted_rows(matrix, Part::whole, 1);
  const auto& rows = std::get<Csr<T>>(sorted.form());
  const auto entries = [&](const auto& visit) {
    for_each_entry(sorted, [&](Index i, Index j, T value) {
      if (shifts[j] == 0) {
        visit(i, j, value);
      }
    });
    for (Index i = 0; i < rows.rows; ++i) {
      for (const Index j : shifted) {
        visit(i, j, static_cast<T>(entry_at(rows, i, j) - shifts[j]));
      }
    }
  };
  CsrArrays<T> arrays = bucket_by_row<T>(rows.rows, 1, entries);
  sort_each_row(arrays, 1);
  return owning_csr(rows.columns, std::move(arrays), Triangle::full);
}

}  // namespace

template <class T>
std::vector<double> entries_by_column(const Matrix<T>& matrix) {
  if (is_full_and_dense(matrix)) {
    return std::vector<double>(matrix.columns(), static_cast<double>(matrix.rows()));
  }
  std::vector<double> counts(matrix.columns());
  const bool is_mirrored = matrix.triangle() != Triangle::full;
  for_each_entry(matrix, [&](Index i, Index j, T /*value*/) {
    ++counts[j];
    if (is_mirrored && i != j) {
      ++counts[i];
    }
  });
  return counts;
}

template <class T>
std::vector<double> constants_by_column(const Matrix<T>& matrix) {
  std::vector<double> values(matrix.columns());
  // Counting only an entry of the next row in turn rules out duplicates.
  std::vector<Index> next_rows(matrix.columns());
  const auto visit = [&](Index i, Index j, T value) {
    values[j] = next_rows[j] == 0 ? value : values[j];
    next_rows[j] = i == next_rows[j] && value == values[j] ? i + 1 : -1;
  };
  for_each_entry(matrix, visit);
  for (Index j = 0; j < matrix.columns(); ++j) {
    values[j] =
        next_rows[j] == matrix.rows() && matrix.triangle() == Triangle::full ? values[j] : 0;
  }
  return values;
}

template <class T>
Matrix<T> with_shifted_columns(const Matrix<T>& matrix, std::span<const double> shifts) {
  return is_full_and_dense(matrix) ? shifted_dense(matrix, shifts) : shifted_sparse(matrix, shifts);
}

template std::vector<double> entries_by_column(const Matrix<float>&);
template std::vector<double> entries_by_column(const Matrix<double>&);
template std::vector<double> constants_by_column(const Matrix<float>&);
template std::vector<double> constants_by_column(const Matrix<double>&);
template Matrix<float> with_shifted_columns(const Matrix<float>&, std::span<const double>);
template Matrix<double> with_shifted_columns(const Matrix<double>&, std::span<const double>);

}  // namespace thalweg::detail

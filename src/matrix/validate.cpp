#include "matrix/validate.hpp"

#include <fmt/core.h>

#include <atomic>
#include <cmath>

#include "base/threads.hpp"
#include "matrix/entries.hpp"

namespace thalweg::detail {
namespace {

void check_length(std::string_view array, Index length, Index expected, std::string_view reason) {
  if (length != expected) {
    throw InvalidInput(
        fmt::format("{} has {} items, but needs {}: {}", array, length, expected, reason));
  }
}

template <class Sparse>
void check_sparse_lengths(const Sparse& matrix) {
  if (matrix.base != 0 && matrix.base != 1) {
    throw InvalidInput(fmt::format("the index base must be 0 or 1, not {}", matrix.base));
  }
  check_length("column_indices", matrix.column_indices.size(), std::ssize(matrix.values),
               "one for each value");
}

template <class T>
void check_lengths(const Csr<T>& matrix) {
  check_sparse_lengths(matrix);
  check_length("row_offsets", matrix.row_offsets.size(), matrix.rows + 1, "one more than the rows");
}

template <class T>
void check_lengths(const Coo<T>& matrix) {
  check_sparse_lengths(matrix);
  check_length("row_indices", matrix.row_indices.size(), std::ssize(matrix.values),
               "one for each value");
}

template <class T>
void check_lengths(const Dense<T>& matrix) {
  if (line_pitch(matrix) < line_length(matrix) || line_pitch(matrix) > max_dimension) {
    throw InvalidInput(fmt::format("the leading dimension {} is outside {} to {}",
                                   line_pitch(matrix), line_length(matrix), max_dimension));
  }
  const bool empty = matrix.rows == 0 || matrix.columns == 0;
  const Index needed =
      empty ? 0 : (line_count(matrix) - 1) * line_pitch(matrix) + line_length(matrix);
  // With no stated gap, a longer array means that the dimensions are wrong.
  if (matrix.leading_dimension == 0 || std::ssize(matrix.values) < needed) {
    check_length("values", std::ssize(matrix.values), needed,
                 fmt::format("the matrix is {} x {}", matrix.rows, matrix.columns));
  }
}

template <class T>
void check_lengths(const MatrixFree<T>& matrix) {
  if (!matrix.apply) {
    throw InvalidInput("the matrix-free operator has no apply function");
  }
  if (!matrix.diagonal.empty()) {
    check_length("diagonal", std::ssize(matrix.diagonal), matrix.rows, "one for each row");
  }
}

[[noreturn]] void refuse_index(std::string_view array, Index position, Index index, Index count,
                               int base) {
  throw InvalidInput(fmt::format("{}[{}] is {}, outside {} to {}", array, position, index, base,
                                 count - 1 + base));
}

/// Returns the index, counted from 0.
inline Index checked_index(std::string_view name, IndexView indices, Index position, Index count,
                           int base) {
  const Index index = indices[position];
  if (index < base || index >= count + base) {
    refuse_index(name, position, index, count, base);
  }
  return index - base;
}

[[noreturn]] void refuse_side(Triangle triangle, Index i, Index j) {
  const bool lower = triangle == Triangle::lower;
  throw InvalidInput(
      fmt::format("the matrix is given as its {} triangle, but has an entry {} the diagonal in {}",
                  lower ? "lower" : "upper", lower ? "above" : "below", describe_place(i, j)));
}

inline void check_side(Triangle triangle, Index i, Index j) {
  if ((triangle == Triangle::lower && j > i) || (triangle == Triangle::upper && j < i)) {
    refuse_side(triangle, i, j);
  }
}

/// Whether all of `values` are finite. It has no early exit, so that it can be vectorised.
template <class T>
bool all_finite(std::span<const T> values) {
  int bad = 0;
  for (const T value : values) {
    bad |= static_cast<int>(!(std::abs(value) <= std::numeric_limits<T>::max()));
  }
  return bad == 0;
}

/// The stored values in `count` pieces that threads can share.
template <class T>
std::span<const T> piece_of(const Matrix<T>& matrix, Index piece, Index count) {
  if (const auto* const dense = std::get_if<Dense<T>>(&matrix.form())) {
    const auto line = dense->values.subspan(piece * line_pitch(*dense), line_length(*dense));
    if (dense->triangle == Triangle::full) {
      return line;
    }
    return DenseTriangle<T>(*dense).lower ? line.first(piece + 1) : line.subspan(piece);
  }
  const auto* const csr = std::get_if<Csr<T>>(&matrix.form());
  const auto values = csr != nullptr ? csr->values : std::get<Coo<T>>(matrix.form()).values;
  const Range own =
      cpu::share(std::ssize(values), static_cast<int>(piece), static_cast<int>(count));
  return values.subspan(own.first, own.size());
}

}  // namespace

std::string describe_place(Index i, Index j) {
  return fmt::format("row {}, column {} (counting from 1)", i + 1, j + 1);
}

template <class T>
void check_shape(const Matrix<T>& matrix, bool limits_columns) {
  const Index rows = matrix.rows();
  const Index columns = matrix.columns();
  if (std::min(rows, columns) < 0 || std::max(rows, limits_columns ? columns : 0) > max_dimension) {
    throw InvalidInput(fmt::format("the matrix is {} x {}, but each dimension must be from 0 to {}",
                                   rows, columns, max_dimension));
  }
  if (matrix.triangle() != Triangle::full && rows != columns) {
    throw InvalidInput(fmt::format(
        "the matrix is {} x {}, but must be square to be given as a triangle", rows, columns));
  }
  std::visit([](const auto& form) { check_lengths(form); }, matrix.form());
}

template <class T>
void check_offsets(const Csr<T>& matrix) {
  const IndexView offsets = matrix.row_offsets;
  if (offsets[0] != matrix.base) {
    throw InvalidInput(fmt::format("row_offsets[0] is {}, but must equal the index base, {}",
                                   offsets[0], matrix.base));
  }
  for (Index i = 0; i < matrix.rows; ++i) {
    if (offsets[i + 1] < offsets[i]) {
      throw InvalidInput(fmt::format("row_offsets[{}] is {}, less than the {} before it", i + 1,
                                     offsets[i + 1], offsets[i]));
    }
  }
  check_length("values", std::ssize(matrix.values), offsets[matrix.rows] - matrix.base,
               "as many as row_offsets ends with");
}

template <class T>
void check_indices(const Matrix<T>& matrix, int threads) {
  if (const auto* const csr = std::get_if<Csr<T>>(&matrix.form())) {
    check_offsets(*csr);
    const CsrPattern pattern(*csr);
    cpu::for_each_index(csr->rows, threads, [&](Index i) {
      const Range row = pattern.row(i);
      for (Index k = row.first; k < row.end; ++k) {
        check_side(
            csr->triangle, i,
            checked_index("column_indices", csr->column_indices, k, csr->columns, csr->base));
      }
    });
  } else if (const auto* const coo = std::get_if<Coo<T>>(&matrix.form())) {
    cpu::for_each_index(std::ssize(coo->values), threads, [&](Index k) {
      const Index i = checked_index("row_indices", coo->row_indices, k, coo->rows, coo->base);
      const Index j =
          checked_index("column_indices", coo->column_indices, k, coo->columns, coo->base);
      check_side(coo->triangle, i, j);
    });
  }
}

template <class T>
void check_readable(const Matrix<T>& matrix, std::string_view purpose) {
  if (matrix.memory() != Memory::host || std::holds_alternative<MatrixFree<T>>(matrix.form())) {
    throw InvalidInput(fmt::format("{} needs a sparse or dense matrix in host memory", purpose));
  }
  check_shape(matrix);
  check_indices(matrix, 1);
}

template <class T>
void check_finite(const Matrix<T>& matrix, int threads) {
  const auto* const dense = std::get_if<Dense<T>>(&matrix.form());
  const Index pieces = dense != nullptr ? line_count(*dense) : threads;
  std::atomic<bool> finite = true;
  cpu::for_each_index(pieces, threads, [&](Index piece) {
    if (!all_finite(piece_of(matrix, piece, pieces))) {
      finite = false;
    }
  });
  if (finite) {
    return;
  }
  for_each_entry(matrix, [](Index i, Index j, T value) {
    if (!std::isfinite(value)) {
      throw InvalidInput(fmt::format("the matrix entry in {} is {}; it must be finite",
                                     describe_place(i, j), value));
    }
  });
}

template void check_shape(const Matrix<float>&, bool);
template void check_shape(const Matrix<double>&, bool);
template void check_offsets(const Csr<float>&);
template void check_offsets(const Csr<double>&);
template void check_indices(const Matrix<float>&, int);
template void check_indices(const Matrix<double>&, int);
template void check_readable(const Matrix<double>&, std::string_view);
template void check_finite(const Matrix<float>&, int);
template void check_finite(const Matrix<double>&, int);

}  // namespace thalweg::detail

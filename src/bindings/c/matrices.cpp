// The C API's matrices.
#include "bindings/c/handles.hpp"

namespace thalweg::detail::c {
namespace {

void check_array(const void* items, Index size, const char* name) {
  if (size < 0) {
    throw InvalidInput(std::string(name) + " has a negative length");
  }
  if (size > 0) {
    needed(items, name);
  }
}

template <class T>
std::span<const T> values_of(const void* items, Index size) {
  check_array(items, size, "values");
  return {static_cast<const T*>(items), static_cast<std::size_t>(size)};
}

/// A sum of values of thalweg_flag, decoded.
struct Flags {
  int bits;
  int base = has(THALWEG_FROM_ONE) ? 1 : 0;
  Memory memory = has(THALWEG_ON_DEVICE) ? Memory::device : Memory::host;
  Triangle triangle = has(THALWEG_LOWER) ? Triangle::lower
                                         : (has(THALWEG_UPPER) ? Triangle::upper : Triangle::full);

  bool has(thalweg_flag flag) const { return (bits & flag) != 0; }

  IndexView indices(const void* items, Index size, const char* name) const {
    check_array(items, size, name);
    return has(THALWEG_INDEX_64) ? IndexView(static_cast<const std::int64_t*>(items), size)
                                 : IndexView(static_cast<const std::int32_t*>(items), size);
  }
};

/// Stores make(flags, a zero of the number type).
template <class Make>
thalweg_error create_matrix(Index rows, int given, thalweg_matrix** place, const Make& make) {
  return create(place, [&]() -> decltype(thalweg_matrix::matrix) {
    const Flags flags{given};
    const bool has_both_triangles = flags.has(THALWEG_LOWER) && flags.has(THALWEG_UPPER);
    if (given < 0 || given >= 2 * THALWEG_ON_DEVICE || has_both_triangles) {
      throw InvalidInput("the flags " + std::to_string(given) +
                         " are unknown, or name both triangles");
    }
    // The lengths of the arrays are worked out from it.
    validate_shape(Matrix<double>(Coo<double>{.rows = rows}));
    const auto checked = [&]<class T>(T zero) {
      Matrix<T> matrix = make(flags, zero);
      validate_shape(matrix, true);
      return matrix;
    };
    if (flags.has(THALWEG_SINGLE)) {
      return checked(float{});
    }
    return checked(double{});
  });
}

template <class T>
decltype(MatrixFree<T>::apply) product_by(thalweg_product call, void* user) {
  if (call == nullptr) {
    return {};
  }
  return [=](std::span<const T> x, std::span<T> y, Stream stream) {
    check_callback(call(user, x.data(), y.data(), stream));
  };
}

}  // namespace
}  // namespace thalweg::detail::c

using namespace thalweg;
using namespace thalweg::detail::c;

thalweg_error thalweg_matrix_csr(int64_t rows, int64_t columns, int64_t entries,
                                 const void* row_offsets, const void* column_indices,
                                 const void* values, int flags, thalweg_matrix** matrix) {
  return create_matrix(rows, flags, matrix, [&]<class T>(Flags how, T /*zero*/) {
    const IndexView by_row = how.indices(row_offsets, rows + 1, "row_offsets");
    const IndexView by_column = how.indices(column_indices, entries, "column_indices");
    const std::span<const T> items = values_of<T>(values, entries);
    return Csr<T>{rows, columns, by_row, by_column, items, how.triangle, how.base, how.memory};
  });
}

thalweg_error thalweg_matrix_coo(int64_t rows, int64_t columns, int64_t entries,
                                 const void* row_indices, const void* column_indices,
                                 const void* values, int flags, thalweg_matrix** matrix) {
  return create_matrix(rows, flags, matrix, [&]<class T>(Flags how, T /*zero*/) {
    const IndexView by_row = how.indices(row_indices, entries, "row_indices");
    const IndexView by_column = how.indices(column_indices, entries, "column_indices");
    const std::span<const T> items = values_of<T>(values, entries);
    return Coo<T>{rows, columns, by_row, by_column, items, how.triangle, how.base, how.memory};
  });
}

thalweg_error thalweg_matrix_dense(int64_t rows, int64_t columns, const void* values,
                                   int64_t leading_dimension, int flags, thalweg_matrix** matrix) {
  return create_matrix(rows, flags, matrix, [&]<class T>(Flags how, T /*zero*/) {
    validate_shape(Matrix<double>(Coo<double>{.rows = leading_dimension, .columns = columns}));
    const bool by_columns = how.has(THALWEG_COLUMN_MAJOR);
    const Index lines = by_columns ? columns : rows;
    const Index length = by_columns ? rows : columns;
    const Index size =
        rows == 0 || columns == 0 ? 0 : (lines - 1) * std::max(leading_dimension, length) + length;
    const std::span<const T> items = values_of<T>(values, size);
    const Layout layout = by_columns ? Layout::column_major : Layout::row_major;
    return Dense<T>{rows, columns, items, layout, leading_dimension, how.triangle, how.memory};
  });
}

thalweg_error thalweg_matrix_operator(int64_t rows, int64_t columns, thalweg_product apply,
                                      thalweg_product apply_transposed, const void* diagonal,
                                      void* user, int flags, thalweg_matrix** matrix) {
  return create_matrix(rows, flags, matrix, [&]<class T>(Flags how, T /*zero*/) {
    return MatrixFree<T>{.rows = rows,
                         .columns = columns,
                         .apply = product_by<T>(apply, user),
                         .diagonal = values_of<T>(diagonal, diagonal != nullptr ? rows : 0),
                         .memory = how.memory,
                         .apply_transposed = product_by<T>(apply_transposed, user)};
  });
}

thalweg_error thalweg_matrix_read(const char* path, thalweg_matrix** matrix) {
  return create(matrix, [&] { return read_matrix(needed(path, "path")); });
}

thalweg_error thalweg_matrix_generate(const char* specification, thalweg_matrix** matrix) {
  return create(matrix, [&] { return generate(needed(specification, "specification")); });
}

thalweg_error thalweg_matrix_rigid_body_modes(const thalweg_matrix* coordinates, int64_t rows,
                                              const int* components, thalweg_matrix** matrix) {
  return create(matrix, [&] {
    const Matrix<double>& positions = in_double(coordinates, "the matrix of coordinates");
    return components != nullptr ? rigid_body_modes(positions, components_of(components, rows))
                                 : rigid_body_modes(positions, rows);
  });
}

int64_t thalweg_matrix_rows(const thalweg_matrix* matrix) {
  return matrix != nullptr
             ? std::visit([](const auto& typed) { return typed.rows(); }, matrix->matrix)
             : 0;
}

int64_t thalweg_matrix_columns(const thalweg_matrix* matrix) {
  return matrix != nullptr
             ? std::visit([](const auto& typed) { return typed.columns(); }, matrix->matrix)
             : 0;
}

void thalweg_matrix_destroy(thalweg_matrix* matrix) { delete matrix; }

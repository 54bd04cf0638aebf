// Turns Python's arrays into the library's views. The package has converted their types and layouts
// where it could, and these functions throw InvalidInput where it could not.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <variant>

#include "thalweg/thalweg.hpp"

namespace thalweg::python {

namespace nb = nanobind;

using Input = nb::ndarray<nb::ro>;
using Output = nb::ndarray<>;
using Components = nb::ndarray<const int, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

struct AnyMatrix {
  std::variant<Matrix<float>, Matrix<double>> typed;
};

/// Shares a Python object, and takes the GIL to release it. So any thread may drop the last copy.
std::shared_ptr<const nb::object> hold(const nb::object& object);

/// Views an array that has one dimension and any stride, or more dimensions and is contiguous. T is
/// const for an Input. It does not need the GIL.
template <class T, class Array>
VectorView<T> view_of(const Array& array, std::string_view name, bool takes_stride = true);

/// These need the GIL. A callback gets copies, since it may keep what it is given.
template <class T>
nb::object copy_to_numpy(std::span<const T> items);
template <class T>
void copy_from_numpy(nb::handle array, std::span<T> items, std::string_view name);

/// Makes a Csr if `is_compressed`, and otherwise a Coo, from the row array `first` and the column
/// indices `second`. `values` may have a row for each member of a stack.
AnyMatrix sparse_matrix(Index rows, Index columns, bool is_compressed, const Input& first,
                        const Input& second, const Input& values, Triangle triangle);
/// An array of three dimensions gives the members of a stack.
AnyMatrix dense_matrix(const Input& values, Triangle triangle);
AnyMatrix matrix_free(Index rows, Index columns, const nb::object& apply,
                      const nb::object& apply_transposed, bool is_single);

}  // namespace thalweg::python

#include "bindings/python/arrays.hpp"

#include <string>

namespace thalweg::python {
namespace {

template <class Array>
Memory memory_of(const Array& array, std::string_view name) {
  const int type = array.device_type();
  if (type == nb::device::cpu::value || type == nb::device::cuda_host::value) {
    return Memory::host;
  }
  if (type != nb::device::cuda::value && type != nb::device::cuda_managed::value) {
    throw InvalidInput(std::string(name) + " is on a device that is neither the CPU nor CUDA's");
  }
  return Memory::device;
}

template <class Array>
bool is_consecutive(const Array& array) {
  Index expected = 1;
  for (std::size_t axis = array.ndim(); axis-- > 0 && array.size() > 0;) {
    if (array.shape(axis) > 1 && array.stride(axis) != expected) {
      return false;
    }
    expected *= static_cast<Index>(array.shape(axis));
  }
  return true;
}

IndexView indices_of(const Input& array, Memory memory) {
  const bool is_wide = array.dtype() == nb::dtype<std::int64_t>();
  if ((!is_wide && array.dtype() != nb::dtype<std::int32_t>()) || !is_consecutive(array) ||
      memory_of(array, "an index array") != memory) {
    throw InvalidInput(
        "indices must be contiguous int32 or int64, in the same memory as the values");
  }
  const auto size = static_cast<Index>(array.size());
  return is_wide ? IndexView(static_cast<const std::int64_t*>(array.data()), size)
                 : IndexView(static_cast<const std::int32_t*>(array.data()), size);
}

/// make(a zero of the number type) gives the form, which refers to `arrays`.
template <class Make>
AnyMatrix in_type_of(const Input& values, std::vector<Input> arrays, const Make& make) {
  const auto owner = std::make_shared<const std::vector<Input>>(std::move(arrays));
  if (values.dtype() == nb::dtype<float>()) {
    return {Matrix<float>(make(float{}), owner)};
  }
  if (values.dtype() != nb::dtype<double>()) {
    throw InvalidInput("the matrix must hold float32 or float64");
  }
  return {Matrix<double>(make(double{}), owner)};
}

template <class T>
decltype(MatrixFree<T>::apply) product_by(const nb::object& function) {
  return [held = hold(function)](std::span<const T> x, std::span<T> y, Stream /*stream*/) {
    const nb::gil_scoped_acquire gil;
    copy_from_numpy((*held)(copy_to_numpy(x)), y, "the operator's product");
  };
}

}  // namespace

std::shared_ptr<const nb::object> hold(const nb::object& object) {
  const auto release = [](const nb::object* held) {
    const nb::gil_scoped_acquire gil;
    delete held;
  };
  return {new nb::object(object), release};
}

template <class T, class Array>
VectorView<T> view_of(const Array& array, std::string_view name, bool takes_stride) {
  if (array.dtype() != nb::dtype<std::remove_const_t<T>>()) {
    throw InvalidInput(std::string(name) + " must hold " +
                       (sizeof(T) == 4 ? "float32" : "float64"));
  }
  const bool is_strided = takes_stride && array.ndim() == 1 && array.size() > 1;
  if (!is_strided && !is_consecutive(array)) {
    throw InvalidInput(std::string(name) + " must be contiguous");
  }
  return {static_cast<T*>(array.data()), static_cast<Index>(array.size()),
          is_strided ? array.stride(0) : 1, memory_of(array, name)};
}

template <class T>
nb::object copy_to_numpy(std::span<const T> items) {
  nb::object array = nb::module_::import_("numpy").attr("empty")(
      items.size(), sizeof(T) == 4 ? "float32" : "float64");
  std::ranges::copy(items, static_cast<T*>(nb::cast<Output>(array).data()));
  return array;
}

template <class T>
void copy_from_numpy(nb::handle array, std::span<T> items, std::string_view name) {
  const auto given = nb::cast<Input>(array);
  const VectorView<const T> view = view_of<const T>(given, name, false);
  if (view.size() != std::ssize(items) || view.memory() != Memory::host) {
    throw InvalidInput(std::string(name) + " has " + std::to_string(view.size()) +
                       " items, but needs " + std::to_string(items.size()) + " on the host");
  }
  std::copy_n(view.data(), view.size(), items.begin());
}

AnyMatrix sparse_matrix(Index rows, Index columns, bool is_compressed, const Input& first,
                        const Input& second, const Input& values, Triangle triangle) {
  const auto make = [&]<class T>(T /*zero*/) -> typename Matrix<T>::Form {
    const VectorView<const T> view = view_of<const T>(values, "the matrix's values", false);
    const std::span<const T> items(view.data(), view.size());
    const IndexView by_row = indices_of(first, view.memory());
    const IndexView by_column = indices_of(second, view.memory());
    if (is_compressed) {
      return Csr<T>{rows, columns, by_row, by_column, items, triangle, 0, view.memory()};
    }
    return Coo<T>{rows, columns, by_row, by_column, items, triangle, 0, view.memory()};
  };
  return in_type_of(values, {first, second, values}, make);
}

AnyMatrix dense_matrix(const Input& values, Triangle triangle) {
  if (values.ndim() != 2 && (values.ndim() != 3 || !is_consecutive(values))) {
    throw InvalidInput(
        "a dense matrix must have two dimensions, and a stack three and be contiguous");
  }
  const std::size_t down = values.ndim() - 2;
  const auto rows = static_cast<Index>(values.shape(down));
  const auto columns = static_cast<Index>(values.shape(down + 1));
  return in_type_of(values, {values}, [&]<class T>(T /*zero*/) {
    Dense<T> dense{rows,
                   columns,
                   {static_cast<const T*>(values.data()), values.size()},
                   Layout::row_major,
                   0,
                   triangle,
                   memory_of(values, "the matrix")};
    if (is_consecutive(values)) {
      return dense;
    }
    const bool by_rows = values.stride(1) == 1 && values.stride(0) >= columns;
    if (!by_rows && (values.stride(0) != 1 || values.stride(1) < rows)) {
      throw InvalidInput("a dense matrix must have consecutive rows or columns");
    }
    dense.layout = by_rows ? Layout::row_major : Layout::column_major;
    dense.leading_dimension = values.stride(by_rows ? 0 : 1);
    const Index size =
        ((by_rows ? rows : columns) - 1) * dense.leading_dimension + (by_rows ? columns : rows);
    dense.values = {dense.values.data(), static_cast<std::size_t>(size)};
    return dense;
  });
}

AnyMatrix matrix_free(Index rows, Index columns, const nb::object& apply,
                      const nb::object& apply_transposed, bool is_single) {
  const auto make = [&]<class T>(T /*zero*/) -> AnyMatrix {
    MatrixFree<T> form{.rows = rows, .columns = columns};
    form.apply = product_by<T>(apply);
    form.apply_transposed = product_by<T>(apply_transposed);
    return {Matrix<T>(std::move(form))};
  };
  return is_single ? make(float{}) : make(double{});
}

template VectorView<const float> view_of(const Input&, std::string_view, bool);
template VectorView<const double> view_of(const Input&, std::string_view, bool);
template VectorView<float> view_of(const Output&, std::string_view, bool);
template VectorView<double> view_of(const Output&, std::string_view, bool);
template nb::object copy_to_numpy(std::span<const double>);
template void copy_from_numpy(nb::handle, std::span<double>, std::string_view);

}  // namespace thalweg::python

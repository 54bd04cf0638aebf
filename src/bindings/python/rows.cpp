#include "bindings/python/rows.hpp"

#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/string.h>

#include "thalweg/ranks.hpp"

namespace thalweg::python {
namespace {

nb::object copy_of(IndexView indices) {
  const nb::object array =
      nb::module_::import_("numpy").attr("empty")(indices.size(), indices.wide() ? "i8" : "i4");
  const auto copy = nb::cast<Output>(array);
  std::copy_n(static_cast<const std::byte*>(indices.data()), copy.nbytes(),
              static_cast<std::byte*>(copy.data()));
  return array;
}

/// Calls make() without the GIL, and returns its Csr as the arguments of SciPy's csr_array: the
/// three arrays, and the shape.
template <class Make>
nb::tuple arrays_of(const Make& make) {
  const Matrix<double> matrix = [&] {
    const nb::gil_scoped_release released;
    return make();
  }();
  const auto& rows = std::get<Csr<double>>(matrix.form());
  return nb::make_tuple(nb::make_tuple(copy_to_numpy(rows.values), copy_of(rows.column_indices),
                                       copy_of(rows.row_offsets)),
                        nb::make_tuple(rows.rows, rows.columns));
}

}  // namespace

void add_row_functions(nb::module_& module) {
  nb::class_<RowShare>(module, "RowShare")
      .def(nb::init<int, int, Index>())
      .def("first", &RowShare::first)
      .def("end", &RowShare::end);
  module.def("generate_rows", [](const std::string& specification, const RowShare& share) {
    return arrays_of([&] { return generate_rows(specification, share); });
  });
  module.def("read_rows",
             [](const std::filesystem::path& path, const RowShare& share, Triangle stored) {
               return arrays_of([&] { return read_rows(path, share, stored); });
             });
}

}  // namespace thalweg::python

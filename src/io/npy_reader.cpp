#include <fmt/core.h>

#include "io/entry_list.hpp"
#include "io/npy.hpp"
#include "io/npy_items.hpp"
#include "matrix/owned.hpp"

namespace thalweg::detail {
namespace {

Matrix<double> read_dense(const InputFile& file, NpyItems& items, const Reading& reading) {
  const Shape shape{items.shape()[0], items.shape().size() == 2 ? items.shape()[1] : 1};
  if (reading.share && items.size() > 0) {
    return sift_dense(file, shape, items.layout(), reading, [&](Range own, const auto& add) {
      items.skip(own.first);
      for (Index k = own.first; k < own.end; ++k) {
        add(items.next());
      }
    });
  }
  std::vector<double> values = items.read_all();
  check_shape(file, shape, items.size(), reading);
  return owning_dense(shape.rows, shape.columns, std::move(values), items.layout());
}

}  // namespace

Matrices read_npy(InputFile& file, const Reading& reading) {
  NpyItems items(file);
  const std::vector<Index>& shape = items.shape();
  if (shape.empty()) {
    refuse_dimensions(file, 0);
  }
  if (shape.size() < 3) {
    return read_dense(file, items, reading);
  }
  if (reading.share) {
    refuse_stack(file.name());
  }
  std::vector<double> values = items.read_all_by_rows();
  if (values.empty()) {
    file.fail(
        fmt::format("a stack of {} matrices of {} x {} is empty", shape[0], shape[1], shape[2]));
  }
  return Stack<double>{shape[0],
                       owning_dense(shape[1], shape[2], std::move(values), Layout::row_major)};
}

void refuse_stack(const std::string& name) {
  throw InvalidInput(
      name +
      ": the array has 3 dimensions, and so is a stack of matrices; here it must have 1 or 2");
}

}  // namespace thalweg::detail

#include "cli/inputs.hpp"

#include <fmt/core.h>

#include <filesystem>

#include "thalweg/thalweg.hpp"

namespace thalweg::cli {
namespace {

/// NAME:SIZE, unless there is such a file.
bool names_generator(const std::string& name) {
  std::error_code ignored;
  const std::size_t colon = name.find(':');
  return colon != std::string::npos && name.find_first_of("/.") > colon &&
         !std::filesystem::exists(name, ignored);
}

}  // namespace

Matrix<double> load_matrix(const MatrixSource& source) {
  const Matrix<double> matrix =
      names_generator(source.name) ? generate(source.name) : read_matrix(source.name);
  const bool mirror = source.triangle != Triangle::full && matrix.triangle() == Triangle::full;
  if (mirror) {
    return matrix.with_triangle(source.triangle);
  }
  return source.symmetrize ? symmetric_part(matrix) : matrix;
}

std::vector<double> load_vector(const std::string& path, Index size, std::string_view what,
                                double fallback) {
  if (path.empty()) {
    std::vector<double> constant(size, fallback);
    return constant;
  }
  std::vector<double> vector = read_vector(path);
  if (std::ssize(vector) != size) {
    throw InvalidInput(
        fmt::format("{}: has {} items, but the matrix has {} {}", path, vector.size(), size, what));
  }
  return vector;
}

Options options_of(const RunRequest& request) {
  Options options = request.options;
  options.history = !request.history_path.empty();
  return options;
}

}  // namespace thalweg::cli

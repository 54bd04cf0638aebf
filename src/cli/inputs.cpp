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
  options.precision = request.numbers == Numbers::mixed ? Precision::mixed : Precision::uniform;
  return options;
}

Options with_near_null_space(Options options, const NearNullSource& source, Index rows) {
  if (!source.vectors_path.empty()) {
    options.near_null_space = read_matrix(source.vectors_path);
  }
  if (!source.coordinates_path.empty()) {
    const Matrix<double> coordinates = read_matrix(source.coordinates_path);
    try {
      options.near_null_space = rigid_body_modes(coordinates, rows);
    } catch (const InvalidInput& error) {
      throw InvalidInput(fmt::format("{}: {}", source.coordinates_path, error.what()));
    }
    if (!options.block_size && rows > 0) {
      options.block_size = static_cast<int>(rows / coordinates.rows());
    }
  }
  return options;
}

}  // namespace thalweg::cli

#include "cli/inputs.hpp"

#include <fmt/core.h>

#include <filesystem>

#include "cli/console.hpp"
#include "options/mesh_checks.hpp"
#include "thalweg/thalweg.hpp"

namespace thalweg::cli {
namespace {

Matrix<double> as_asked(const Matrix<double>& matrix, const MatrixSource& source) {
  const bool mirror = source.triangle != Triangle::full && matrix.triangle() == Triangle::full;
  if (mirror) {
    return matrix.with_triangle(source.triangle);
  }
  return source.symmetrize ? symmetric_part(matrix) : matrix;
}

FileContents contents_of(const std::string& path, Index known_dimension = 0) {
  FileContents contents = read_contents(path, known_dimension);
  pass_on(contents.notes);
  return contents;
}

Matrices matrices_in(const std::string& path, bool lacks_b) {
  const FileContents contents = contents_of(path);
  if (lacks_b && contents.right_sides) {
    pass_on(
        {contents.name +
         ": holds a right-hand side too, but b is ones; to use it, give the file as b as well"});
  }
  return contents.matrices;
}

Matrix<double> load_coordinates(const std::string& path, Index rows) {
  Matrix<double> coordinates = contents_of(path).matrix();
  const Index axes = coordinates.columns();
  detail::check_coordinate_shape(coordinates.rows(), axes, rows, path);
  detail::check_finite_coordinates(to_dense(coordinates, Layout::row_major), axes, 0, path);
  return coordinates;
}

}  // namespace

void pass_on(const std::vector<std::string>& notes) {
  for (const std::string& note : notes) {
    Console::instance().remark("note: " + note);
  }
}

bool names_generator(const std::string& name) {
  std::error_code ignored;
  const std::size_t colon = name.find(':');
  return colon != std::string::npos && name.find_first_of("/.") > colon &&
         !std::filesystem::exists(name, ignored);
}

Matrix<double> load_matrix(const MatrixSource& source) {
  return as_asked(
      names_generator(source.name) ? generate(source.name) : contents_of(source.name).matrix(),
      source);
}

Matrices load_matrices(const MatrixSource& source, bool lacks_b) {
  const Matrices matrices =
      names_generator(source.name) ? generate(source.name) : matrices_in(source.name, lacks_b);
  const auto* const stack = std::get_if<Stack<double>>(&matrices);
  if (stack == nullptr) {
    return as_asked(std::get<Matrix<double>>(matrices), source);
  }
  if (source.symmetrize) {
    throw InvalidInput("--symmetrize is for one matrix; a stack takes --triangle");
  }
  return Stack<double>{stack->count, as_asked(stack->members, source)};
}

Vectors load_vectors(const std::string& path, Index length, Layout layout, double fallback) {
  if (path.empty()) {
    return {std::vector<double>(length, fallback), 1};
  }
  const FileContents contents = contents_of(path, length);
  const Matrix<double> matrix = contents.right_sides.value_or(contents.matrix());
  const bool is_one =
      (matrix.rows() == 1 || matrix.columns() == 1) && matrix.rows() * matrix.columns() == length;
  const bool by_columns = is_one ? matrix.columns() == 1 : layout == Layout::column_major;
  const Index count = by_columns ? matrix.columns() : matrix.rows();
  if ((by_columns ? matrix.rows() : matrix.columns()) != length || count == 0) {
    const bool is_vector = matrix.rows() == 1 || matrix.columns() == 1;
    throw InvalidInput(is_vector
                           ? fmt::format("{}: has {} items, but the matrix has {} rows", path,
                                         matrix.rows() * matrix.columns(), length)
                           : fmt::format("{}: is {} x {}, but each {} must be a vector of {} items",
                                         path, matrix.rows(), matrix.columns(),
                                         by_columns ? "column" : "row", length));
  }
  return {to_dense(matrix, by_columns ? Layout::column_major : Layout::row_major), count};
}

std::vector<double> broadcast(const Vectors& starts, Index count, const std::string& path) {
  if (starts.count != 1 && starts.count != count) {
    throw InvalidInput(
        fmt::format("{}: has {} starts, but there are {} members", path, starts.count, count));
  }
  std::vector<double> all;
  all.reserve(starts.items.size() * (count / starts.count));
  for (Index k = 0; k < count; k += starts.count) {
    all.insert(all.end(), starts.items.begin(), starts.items.end());
  }
  return all;
}

std::vector<double> load_vector(const std::string& path, Index size, std::string_view what,
                                double fallback) {
  if (path.empty()) {
    std::vector<double> constant(size, fallback);
    return constant;
  }
  std::vector<double> vector = contents_of(path, size).vector();
  if (std::ssize(vector) != size) {
    throw InvalidInput(
        fmt::format("{}: has {} items, but the matrix has {} {}", path, vector.size(), size, what));
  }
  return vector;
}

Options options_of(const SolveRequest& request, Index rows) {
  Options options = with_near_null_space(request.options, request.near_null_space, rows);
  if (!request.null_space_path.empty()) {
    options.null_space = NullSpace{contents_of(request.null_space_path).matrix()};
  }
  return options;
}

Options with_near_null_space(Options options, const NearNullSource& source, Index rows) {
  if (!source.vectors_path.empty()) {
    options.near_null_space = contents_of(source.vectors_path).matrix();
  }
  if (!source.coordinates_path.empty()) {
    options.coordinates = load_coordinates(source.coordinates_path, rows);
  }
  if (!source.components_path.empty()) {
    options.components = detail::to_components(load_vector(source.components_path, rows, "rows", 0),
                                               0, source.components_path);
  }
  return options;
}

}  // namespace thalweg::cli

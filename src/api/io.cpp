#include "thalweg/io.hpp"

#include "io/matrix_market.hpp"
#include "io/npy.hpp"
#include "io/text_writer.hpp"
#include "io/tokens.hpp"
#include "matrix/entries.hpp"
#include "matrix/validate.hpp"
#include "thalweg/error.hpp"

namespace thalweg {
namespace {

namespace fs = std::filesystem;

enum class Format { matrix_market, npy };

Format format_for(const fs::path& path) {
  std::string name = detail::lower_case(path.filename().string());
  if (name.ends_with(".gz")) {
    name.resize(name.size() - 3);
  }
  if (name.ends_with(".mtx")) {
    return Format::matrix_market;
  }
  if (name.ends_with(".npy")) {
    return Format::npy;
  }
  throw InvalidInput(fmt::format(
      "{}: the name does not tell the format; end it with .mtx or .npy, and optionally .gz",
      path.string()));
}

template <class T>
void write_any_vector(const fs::path& path, VectorView<const T> vector) {
  if (vector.memory() != Memory::host) {
    throw InvalidInput("writing a file needs a vector in host memory");
  }
  const Format format = format_for(path);
  detail::OutputFile file(path);
  if (format == Format::npy) {
    detail::write_npy(file, vector);
  } else {
    std::vector<double> column(vector.size());
    for (Index i = 0; i < vector.size(); ++i) {
      column[i] = vector[i];
    }
    detail::write_matrix_market(
        file, Dense<double>{.rows = vector.size(), .columns = 1, .values = column});
  }
  file.commit();
}

void write_history_header(detail::OutputFile& file, std::string_view prefix, Task task) {
  detail::write_line(file, "{}iteration,{},objective,step_size", prefix,
                     task != Task::minimize ? "residual_norm,relative_residual" : "gradient_norm");
}

void write_steps(detail::OutputFile& file, std::string_view prefix, Task task,
                 const std::vector<Iteration>& steps) {
  for (const Iteration& step : steps) {
    const std::string norms = task != Task::minimize
                                  ? fmt::format("{},{}", step.residual_norm, step.relative_residual)
                                  : fmt::format("{}", step.gradient_norm);
    detail::write_line(file, "{}{},{},{},{}", prefix, step.number, norms, step.objective,
                       step.step_size);
  }
}

}  // namespace

Matrices read_matrices(const fs::path& path) {
  detail::InputFile file(path);
  return file.starts_with(detail::npy_magic) ? detail::read_npy(file)
                                             : detail::read_matrix_market(file);
}

Matrix<double> read_matrix(const fs::path& path) {
  const Matrices matrices = read_matrices(path);
  if (std::holds_alternative<Stack<double>>(matrices)) {
    throw InvalidInput(
        path.string() +
        ": the array has 3 dimensions, and so is a stack of matrices; here it must have 1 or 2");
  }
  return std::get<Matrix<double>>(matrices);
}

std::vector<double> read_vector(const fs::path& path) {
  const Matrix<double> matrix = read_matrix(path);
  if (matrix.rows() != 1 && matrix.columns() != 1) {
    throw InvalidInput(fmt::format("{}: holds a {} x {} matrix, not a vector", path.string(),
                                   matrix.rows(), matrix.columns()));
  }
  std::vector<double> vector(matrix.rows() * matrix.columns());
  detail::for_each_entry(matrix, [&](Index i, Index j, double value) { vector[i + j] = value; });
  return vector;
}

void write_matrix(const fs::path& path, const Matrix<double>& matrix) {
  detail::check_readable(matrix, "writing a file");
  const Format format = format_for(path);
  detail::OutputFile file(path);
  if (format == Format::npy) {
    detail::write_npy(file, matrix);
  } else {
    detail::write_matrix_market(file, matrix);
  }
  file.commit();
}

void write_vector(const fs::path& path, VectorView<const double> vector) {
  write_any_vector(path, vector);
}

void write_vector(const fs::path& path, VectorView<const float> vector) {
  write_any_vector(path, vector);
}

void write_history(const fs::path& path, const Result& result) {
  detail::OutputFile file(path);
  write_history_header(file, "", result.task);
  write_steps(file, "", result.task, result.history);
  file.commit();
}

void write_history(const fs::path& path, const BatchResult& result) {
  detail::OutputFile file(path);
  write_history_header(file, "member,", result.summary.task);
  for (std::size_t k = 0; k < result.histories.size(); ++k) {
    write_steps(file, fmt::format("{},", k + 1), result.summary.task, result.histories[k]);
  }
  file.commit();
}

void check_array_output(const fs::path& path) {
  format_for(path);
  detail::OutputFile::check_creatable(path);
}

void check_history_output(const fs::path& path) { detail::OutputFile::check_creatable(path); }

}  // namespace thalweg

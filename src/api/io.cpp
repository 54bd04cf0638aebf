#include "thalweg/io.hpp"

#include "io/array_output.hpp"
#include "io/formats.hpp"
#include "io/npy.hpp"
#include "io/text_writer.hpp"
#include "matrix/validate.hpp"
#include "thalweg/error.hpp"

namespace thalweg {
namespace {

namespace fs = std::filesystem;

template <class T>
void write_any_vector(const fs::path& path, VectorView<const T> vector) {
  if (vector.memory() != Memory::host) {
    throw InvalidInput("writing a file needs a vector in host memory");
  }
  const detail::ArrayFormat format = detail::array_format_for(path);
  detail::OutputFile file(path);
  if (format == detail::ArrayFormat::npy) {
    detail::write_npy(file, vector);
  } else {
    std::vector<double> column(vector.size());
    for (Index i = 0; i < vector.size(); ++i) {
      column[i] = vector[i];
    }
    detail::write_array(file, format,
                        Dense<double>{.rows = vector.size(), .columns = 1, .values = column});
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
  return detail::read_contents(file).matrices;
}

Matrix<double> read_matrix(const fs::path& path) {
  detail::InputFile file(path);
  return detail::single_matrix(file, detail::read_contents(file));
}

std::vector<double> read_vector(const fs::path& path) {
  detail::InputFile file(path);
  const detail::Contents contents = detail::read_contents(file);
  return detail::as_vector(contents.right_sides.value_or(detail::single_matrix(file, contents)),
                           file.name());
}

void write_matrix(const fs::path& path, const Matrix<double>& matrix) {
  detail::check_readable(matrix, "writing a file");
  const detail::ArrayFormat format = detail::array_format_for(path);
  detail::OutputFile file(path);
  detail::write_array(file, format, matrix);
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

}  // namespace thalweg

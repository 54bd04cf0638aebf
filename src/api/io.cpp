#include "thalweg/io.hpp"

#include "io/array_output.hpp"
#include "io/contents.hpp"
#include "io/npy.hpp"
#include "io/vector_output.hpp"
#include "matrix/validate.hpp"
#include "thalweg/error.hpp"
#include "thalweg/inspect.hpp"

namespace thalweg {
namespace {

namespace fs = std::filesystem;

FileContents read_file(const fs::path& path, const detail::Reading& reading) {
  detail::InputFile file(path);
  return detail::read_file(file, reading);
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

Matrix<double> FileContents::matrix() const {
  if (std::holds_alternative<Stack<double>>(matrices)) {
    detail::refuse_stack(name);
  }
  return std::get<Matrix<double>>(matrices);
}

std::vector<double> FileContents::vector() const { return to_dense(detail::vector_in(*this)); }

FileContents read_contents(const fs::path& path, Index known_dimension) {
  return read_file(path, {.known_dimension = known_dimension});
}

Matrices read_matrices(const fs::path& path) { return read_contents(path).matrices; }
Matrix<double> read_matrix(const fs::path& path) { return read_contents(path).matrix(); }
std::vector<double> read_vector(const fs::path& path) { return read_contents(path).vector(); }

Matrix<double> read_rows(const fs::path& path, const RowShare& share, Triangle stored) {
  const detail::Reading reading{.share = share, .stored = stored};
  const FileContents contents = read_file(path, reading);
  const Matrix<double> kept = contents.matrix();
  if (kept.rows() != kept.columns()) {
    throw InvalidInput(contents.name + ": the matrix must be square");
  }
  return detail::own_rows_of(kept, reading);
}

void check_writable(const fs::path& path) {
  detail::array_format_for(path);
  detail::OutputFile::check_creatable(path);
}

void write_matrix(const fs::path& path, const Matrix<double>& matrix) {
  detail::check_readable(matrix, "writing a file");
  const detail::ArrayFormat format = detail::array_format_for(path);
  detail::OutputFile file(path);
  detail::write_array(file, format, matrix);
  file.commit();
}

void write_vector(const fs::path& path, VectorView<const double> vector) {
  detail::write_vector_file(path, vector);
}

void write_vector(const fs::path& path, VectorView<const float> vector) {
  detail::write_vector_file(path, vector);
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

#include "io/array_output.hpp"

#include <array>

#include "base/tokens.hpp"
#include "io/matrix_market.hpp"
#include "io/npy.hpp"
#include "matrix/entries.hpp"
#include "matrix/sorted_rows.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {
namespace {

/// Past this many items (8 GB), writing a sparse matrix out in full is surely a mistake.
constexpr Index max_expanded_items = Index{1} << 30;

/// Writes every item of a Dense, or of a Csr with sorted rows.
template <class Form>
void write_in_full(OutputFile& file, ArrayFormat format, const Form& form) {
  if (format == ArrayFormat::npy) {
    file.write(npy_header(form.rows, form.columns, sizeof(double)));
  }
  std::vector<double> row(form.columns);
  for (Index i = 0; i < form.rows; ++i) {
    for (Index j = 0; j < form.columns; ++j) {
      row[j] = entry_at(form, i, j);
    }
    if (format == ArrayFormat::npy) {
      file.write({reinterpret_cast<const char*>(row.data()), row.size() * sizeof(double)});
    } else {
      const std::string_view blank = format == ArrayFormat::tsv ? "\t" : " ";
      write_line(file, "{}", fmt::join(row, format == ArrayFormat::csv ? "," : blank));
    }
  }
}

}  // namespace

ArrayFormat array_format_for(const std::filesystem::path& path) {
  std::string name = lower_case(path.filename().string());
  name.resize(name.size() - (name.ends_with(".gz") ? 3 : 0));
  constexpr std::array extensions{".mtx", ".npy", ".csv", ".tsv", ".txt"};
  for (std::size_t k = 0; k < extensions.size(); ++k) {
    if (name.ends_with(extensions[k])) {
      return static_cast<ArrayFormat>(k);
    }
  }
  throw InvalidInput(fmt::format(
      "{}: the name does not tell the format; end it with one of {}, and optionally .gz",
      path.string(), fmt::join(extensions, " ")));
}

void write_array(OutputFile& file, ArrayFormat format, const Matrix<double>& matrix) {
  const Index items = matrix.rows() * matrix.columns();
  if (format == ArrayFormat::matrix_market) {
    write_matrix_market(file, matrix);
  } else if (const auto* const dense = std::get_if<Dense<double>>(&matrix.form())) {
    write_in_full(file, format, *dense);
  } else if (items <= max_expanded_items) {
    const Matrix<double> whole = gather_sorted_rows(matrix, Part::whole, 1);
    write_in_full(file, format, std::get<Csr<double>>(whole.form()));
  } else {
    throw InvalidInput(fmt::format(
        "this format is dense, so the sparse {} x {} matrix would take {:.0f} GB; write .mtx or "
        ".mtx.gz",
        matrix.rows(), matrix.columns(), static_cast<double>(items) * 8e-9));
  }
}

}  // namespace thalweg::detail

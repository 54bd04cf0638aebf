#include "fuzz/targets.hpp"

#include <algorithm>
#include <functional>
#include <stdexcept>

#include "base/encoding.hpp"
#include "io/formats.hpp"
#include "io/table_reader.hpp"
#include "thalweg/error.hpp"
#include "thalweg/formula.hpp"

namespace thalweg::test {
namespace {

void require(bool holds, const char* claim) {
  if (!holds) {
    throw std::logic_error(std::string("it is not so that ") + claim);
  }
}

void check(const Matrix<double>& matrix, Index members = 1) {
  if (const auto* const dense = std::get_if<Dense<double>>(&matrix.form())) {
    require(std::ssize(dense->values) == members * dense->rows * dense->columns,
            "a dense matrix has all its items");
    return;
  }
  const auto& csr = std::get<Csr<double>>(matrix.form());
  require(csr.row_offsets.size() == csr.rows + 1 && csr.row_offsets[0] == 0 &&
              csr.row_offsets[csr.rows] == std::ssize(csr.values) &&
              csr.column_indices.size() == std::ssize(csr.values),
          "the offsets span the entries");
  for (Index i = 0, k = 0; k < std::ssize(csr.values); ++k) {
    while (csr.row_offsets[i + 1] <= k) {
      ++i;
    }
    const Index least = k > csr.row_offsets[i] ? csr.column_indices[k - 1] + 1 : 0;
    const Index end = csr.triangle == Triangle::lower ? i + 1 : csr.columns;
    require(csr.column_indices[k] >= least && csr.column_indices[k] < end,
            "each row's columns rise, within the matrix");
  }
}

void check(const Table& table) {
  require(!table.columns.empty(), "a table has a column");
  for (const Column& column : table.columns) {
    require(!column.values.empty() && column.values.size() == table.columns[0].values.size(),
            "every column has every row");
    require(!column.name.empty() && detail::is_utf8(column.name), "a name is text");
  }
}

Verdict read_file(std::string_view parser, const std::string& bytes) {
  detail::InputFile file("input", bytes);
  detail::RecognisedFile source(file);
  if (parser_names.at(static_cast<std::size_t>(source.format())) != parser) {
    return Verdict::other_format;
  }
  if (source.format() == detail::Format::table) {
    check(detail::read_table_from(source.lines()));
    return Verdict::read;
  }
  const FileContents contents = source.read({});
  if (const auto* const stack = std::get_if<Stack<double>>(&contents.matrices)) {
    check(stack->members, stack->count);
  } else {
    check(std::get<Matrix<double>>(contents.matrices));
  }
  if (contents.right_sides) {
    check(*contents.right_sides);
  }
  return Verdict::read;
}

Verdict read_formula(const std::string& text) {
  const Formula formula(text);
  const std::vector<double> x(formula.variables().size(), 0.5);
  formula.value(x);
  require(
      formula.gradient(x).size() == x.size() && formula.hessian_product(x, x).size() == x.size(),
      "there is a derivative for each variable");
  return Verdict::read;
}

}  // namespace

Verdict try_parser(std::string_view parser, const std::string& bytes) {
  try {
    return parser == "formula" ? read_formula(bytes) : read_file(parser, bytes);
  } catch (const InvalidInput& error) {
    const std::string_view message = error.what();
    const auto is_control = [](char c) { return c >= 0 && c < ' ' && c != '\n'; };
    require(detail::is_utf8(message) && std::ranges::none_of(message, is_control),
            "a message is plain text");
    require(parser == "formula" || message.starts_with("input"), "a message names its file");
    return Verdict::refused;
  }
}

}  // namespace thalweg::test

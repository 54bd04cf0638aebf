#include <fmt/core.h>

#include <algorithm>
#include <utility>
#include <vector>

#include "io/matrix_market.hpp"
#include "io/matrix_market_header.hpp"
#include "io/tokens.hpp"
#include "matrix/entries.hpp"
#include "matrix/owned.hpp"
#include "matrix/validate.hpp"

namespace thalweg::detail {
namespace {

using Symmetry = MarketHeader::Symmetry;

/// Rows and columns cost memory even when empty, so a file may declare only this many beyond
/// `dimensions_per_entry` for each entry that it holds.
constexpr Index free_dimensions = Index{1} << 24;
constexpr Index dimensions_per_entry = 16;

/// The arrays grow as entries arrive: nothing is allocated on the word of the header.
class BodyReader {
public:
  BodyReader(LineReader& lines, const MarketHeader& header, const RowShare& share)
      : lines_(lines),
        header_(header),
        kept_(share, header.rows, header.symmetry != Symmetry::general) {}

  Matrix<double> read_coordinates() {
    for_each_data_line([&](std::string_view rest) {
      const Index i = take_index(rest, "row", header_.rows);
      const Index j = header_.vector ? 0 : take_index(rest, "column", header_.columns);
      const double value = header_.pattern ? 1.0 : take_value(rest);
      expect_line_end(lines_, rest, "the entry");
      kept_.add(i, j, value);
    });
    if (std::max(header_.rows, header_.columns) >
        free_dimensions + dimensions_per_entry * header_.entries) {
      lines_.file().fail(
          fmt::format("line {} declares a {} x {} matrix, far too large for its {} entries to fill",
                      header_.size_line, header_.rows, header_.columns, header_.entries));
    }
    return sparse_matrix();
  }

  /// An array's nonzeros.
  Matrix<double> sift_array() {
    const Index skipped = header_.symmetry == Symmetry::skew ? 1 : 0;
    Index i = skipped;
    Index j = 0;
    for_each_array_value([&](double value) {
      if (value != 0) {
        kept_.add(i, j, value);
      }
      if (++i == header_.rows) {
        ++j;
        i = header_.symmetry == Symmetry::general ? 0 : j + skipped;
      }
    });
    return sparse_matrix();
  }

  Matrix<double> read_array() {
    for_each_array_value([&](double value) { values_.push_back(value); });
    if (header_.symmetry != Symmetry::general) {
      values_ = unpack_triangle();
    }
    return owning_dense(header_.rows, header_.columns, std::move(values_), Layout::column_major);
  }

private:
  template <class Read>
  void for_each_data_line(const Read& read) {
    Index count = 0;
    while (const auto line = next_data_line(lines_)) {
      if (++count <= header_.entries) {
        read(*line);
      }
    }
    if (count != header_.entries) {
      lines_.file().fail(fmt::format("line {} declares {} entries, but the file holds {}",
                                     header_.size_line, header_.entries, count));
    }
  }

  /// Returns it counted from 0.
  Index take_index(std::string_view& rest, std::string_view what, Index count) const {
    const std::string_view word = take_word(rest);
    const std::optional<Index> index = parse_integer(word);
    if (!index) {
      lines_.fail(word.empty() ? fmt::format("the {} index is missing", what)
                               : fmt::format("{} is not a {} index", quote(word), what));
    }
    if (*index < 1 || *index > count) {
      lines_.fail(fmt::format("{} index {} is outside the {} x {} matrix declared on line {}{}",
                              what, *index, header_.rows, header_.columns, header_.size_line,
                              *index == 0 ? "; Matrix Market counts from 1" : ""));
    }
    return *index - 1;
  }

  double take_value(std::string_view& rest) const {
    const std::string_view word = take_word(rest);
    const std::optional<double> value = parse_real(word);
    if (word.empty()) {
      lines_.fail("the value is missing");
    }
    if (!value) {
      const bool comma = word.find(',') != std::string_view::npos;
      lines_.fail(fmt::format("{} is not a number in the range of double{}", quote(word),
                              comma ? "; write a decimal point, and no commas" : ""));
    }
    return *value;
  }

  template <class Take>
  void for_each_array_value(const Take& take) {
    for_each_data_line([&](std::string_view rest) {
      take(take_value(rest));
      expect_line_end(lines_, rest, "the value; an array has one to a line");
    });
  }

  /// Moves a symmetric file's entries below the diagonal, and mirrors a skew-symmetric file's.
  Matrix<double> sparse_matrix() {
    if (header_.symmetry == Symmetry::general) {
      return kept_.to_matrix(header_.rows, header_.columns, Triangle::full);
    }
    refuse_mirrored_pairs();
    const bool is_skew = header_.symmetry == Symmetry::skew;
    const std::size_t given = kept_.values.size();
    for (std::size_t k = 0; k < given; ++k) {
      if (is_skew && kept_.rows[k] != kept_.columns[k]) {
        kept_.add(kept_.columns[k], kept_.rows[k], -kept_.values[k]);
      } else if (kept_.columns[k] > kept_.rows[k]) {
        std::swap(kept_.columns[k], kept_.rows[k]);
      }
    }
    return kept_.to_matrix(header_.rows, header_.columns,
                           is_skew ? Triangle::full : Triangle::lower);
  }

  /// With both (i, j) and (j, i) present, there is no telling whether to add them or keep one.
  void refuse_mirrored_pairs() const {
    const std::vector<std::int32_t>& rows = kept_.rows;
    const std::vector<std::int32_t>& columns = kept_.columns;
    std::vector<std::pair<std::int32_t, std::int32_t>> above;
    for (std::size_t k = 0; k < rows.size(); ++k) {
      if (columns[k] > rows[k]) {
        above.emplace_back(columns[k], rows[k]);
      }
    }
    std::ranges::sort(above);
    for (std::size_t k = 0; k < rows.size(); ++k) {
      if (std::ranges::binary_search(above, std::pair(rows[k], columns[k]))) {
        lines_.file().fail(
            fmt::format("the banner promises one triangle, but both the entry in {} and its "
                        "mirror image are given; if both triangles are stored, write 'general'",
                        describe_place(rows[k], columns[k])));
      }
    }
  }

  /// The file holds the lower triangle by columns, without the diagonal if it is skew-symmetric.
  std::vector<double> unpack_triangle() const {
    const Index n = header_.rows;
    const bool skew = header_.symmetry == Symmetry::skew;
    std::vector<double> whole(n * n);
    auto next = values_.begin();
    for (Index j = 0; j < n; ++j) {
      for (Index i = skew ? j + 1 : j; i < n; ++i, ++next) {
        whole[j * n + i] = *next;
        whole[i * n + j] = skew ? -*next : *next;
      }
    }
    return whole;
  }

  LineReader& lines_;
  MarketHeader header_;
  EntrySieve kept_;
  /// Of an array.
  std::vector<double> values_;
};

}  // namespace

Matrix<double> read_matrix_market(InputFile& file, const std::optional<RowShare>& share) {
  LineReader lines(file);
  const MarketHeader header = read_market_header(lines);
  BodyReader body(lines, header, share.value_or(RowShare{}));
  if (header.coordinate) {
    return body.read_coordinates();
  }
  return share ? body.sift_array() : body.read_array();
}

}  // namespace thalweg::detail

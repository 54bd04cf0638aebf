#include <fmt/core.h>

#include <atomic>
#include <bit>
#include <charconv>
#include <cstring>
#include <vector>

#include "base/threads.hpp"
#include "base/tokens.hpp"
#include "io/matrix_market.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {
namespace {

/// Enough pieces to even out the threads' work, while a round's text and entries stay in cache.
constexpr int pieces_per_thread = 16;
constexpr std::size_t piece_bytes = std::size_t{1} << 15U;

/// Parses some whole lines.
class alignas(64) Piece {
public:
  explicit Piece(const MarketHeader& header) : header_(&header) {}

  /// Stops after a bad line.
  void parse(std::string_view text) {
    entries.clear();
    lines = 0;
    try {
      while (!text.empty()) {
        ++lines;
        if (!take_plain_entry(text)) {
          parse_line(take_line(text));
        }
      }
    } catch (const InvalidInput& error) {
      problem = error.what();
    }
  }

  std::vector<MarketEntry> entries;
  Index lines = 0;
  std::string problem;

private:
  /// Nearly all lines are plain numbers with blanks between. Their ending stops every scan here.
  bool take_plain_entry(std::string_view& text) {
    const char* place = text.data();
    const char* const end = place + text.size();
    MarketEntry entry{0, 0, 1};
    if (header_->coordinate &&
        (!scan_index(place, end, header_->shape.rows, entry.row) ||
         (!header_->vector && !scan_index(place, end, header_->shape.columns, entry.column)))) {
      return false;
    }
    if (!header_->pattern && !scan_value(place, end, entry.value)) {
      return false;
    }
    place += *place == '\r' && place + 1 < end && place[1] == '\n' ? 1 : 0;
    if (!ends_line(*place)) {
      return false;
    }
    entries.push_back(entry);
    text.remove_prefix(place + 1 - text.data());
    return true;
  }

  static void scan_blanks(const char*& place) {
    while (is_blank(*place)) {
      ++place;
    }
  }

  /// Gives 0 if there are no digits, and stops after more than a double can hold.
  static std::uint64_t scan_digits(const char*& place) {
    constexpr std::uint64_t enough = 100'000'000'000'000;
    std::uint64_t number = 0;
    for (; is_digit(*place) && number < enough; ++place) {
      number = 10 * number + (*place - '0');
    }
    return number;
  }

  /// Does what scan_digits() does, but parses up to seven digits without a loop, as the bytes of
  /// one word.
  static std::uint64_t scan_short_digits(const char*& place, const char* end) {
    constexpr std::uint64_t ones = 0x0101'0101'0101'0101;
    std::uint64_t word = 0;
    if (std::endian::native != std::endian::little || end - place < 8) {
      return scan_digits(place);
    }
    std::memcpy(&word, place, sizeof word);
    word ^= '0' * ones;
    const int length = std::countr_zero((word | (word + 6 * ones)) & (0xF0 * ones)) / 8;
    if (length == 0 || length == 8) {
      return scan_digits(place);
    }
    place += length;
    // Neighbouring digits are joined into pairs, fours and then eight.
    word <<= 64 - 8 * length;
    word = (10 * word + (word >> 8U)) & 0x00FF'00FF'00FF'00FF;
    word = (100 * word + (word >> 16U)) & 0x0000'FFFF'0000'FFFF;
    return (10000 * word + (word >> 32U)) & 0xFFFF'FFFF;
  }

  static bool scan_index(const char*& place, const char* end, Index count, std::int32_t& index) {
    scan_blanks(place);
    const std::uint64_t from_zero = scan_short_digits(place, end) - 1;
    index = static_cast<std::int32_t>(from_zero);
    return from_zero < static_cast<std::uint64_t>(count) && (is_blank(*place) || ends_line(*place));
  }

  static bool scan_value(const char*& place, const char* end, double& value) {
    scan_blanks(place);
    const bool is_negative = *place == '-';
    const char* after = place + (is_negative ? 1 : 0);
    if (const std::uint64_t whole = scan_digits(after); whole > 0 && ends_line(*after)) {
      value = is_negative ? -static_cast<double>(whole) : static_cast<double>(whole);
      place = after;
      return true;
    }
    const auto [stop, error] = std::from_chars(place, end, value);
    place = stop;
    scan_blanks(place);
    return error == std::errc{};
  }

  void parse_line(std::string_view rest) {
    if (!holds_market_data(rest)) {
      return;
    }
    MarketEntry entry{0, 0, 1};
    if (header_->coordinate) {
      entry.row = take_index(rest, "row", header_->shape.rows);
      entry.column = header_->vector ? 0 : take_index(rest, "column", header_->shape.columns);
    }
    entry.value = header_->pattern ? 1 : take_value(rest);
    if (holds_market_data(rest)) {
      throw InvalidInput(
          fmt::format("unexpected {} after {}", quote(take_word(rest)),
                      header_->coordinate ? "the entry" : "the value; an array has one to a line"));
    }
    entries.push_back(entry);
  }

  std::int32_t take_index(std::string_view& rest, std::string_view what, Index count) const {
    const std::string_view word = take_word(rest);
    const std::optional<Index> index = parse_integer(word);
    if (!index) {
      throw InvalidInput(word.empty() ? fmt::format("the {} index is missing", what)
                                      : fmt::format("{} is not a {} index", quote(word), what));
    }
    if (*index < 1 || *index > count) {
      throw InvalidInput(
          fmt::format("{} index {} is outside the {} x {} matrix declared on line {}{}", what,
                      *index, header_->shape.rows, header_->shape.columns, header_->size_line,
                      *index == 0 ? "; Matrix Market counts from 1" : ""));
    }
    return static_cast<std::int32_t>(*index - 1);
  }

  static double take_value(std::string_view& rest) {
    const std::string_view word = take_word(rest);
    if (const std::optional<double> value = parse_real(word)) {
      return *value;
    }
    const bool has_comma = word.find(',') != std::string_view::npos;
    throw InvalidInput(
        word.empty() ? "the value is missing"
                     : fmt::format("{} is not a number in the range of double{}", quote(word),
                                   has_comma ? "; write a decimal point, and no commas" : ""));
  }

  const MarketHeader* header_;
};

/// The whole lines that begin in a part of the text.
std::string_view share_of_lines(std::string_view text, int part, int parts) {
  const auto line_from = [&](Index place) {
    std::string_view rest = text.substr(place);
    if (place > 0) {
      take_line(rest);
    }
    return text.size() - rest.size();
  };
  const Range bytes = cpu::share(std::ssize(text), part, parts);
  const std::size_t first = line_from(bytes.first);
  return text.substr(first, line_from(bytes.end) - first);
}

using TakeEntries = std::function<void(std::span<const MarketEntry>)>;

/// Parses all lines that are left, and returns the number of entries in them.
Index parse_lines(LineReader& lines, const MarketHeader& header, int threads,
                  const TakeEntries& take) {
  const int parts = pieces_per_thread * threads;
  const std::size_t round_bytes = parts * piece_bytes;
  std::vector<Piece> pieces(parts, Piece(header));
  std::vector<Piece> waiting = pieces;
  Index count = 0;
  const auto hand_over = [&] {
    for (const Piece& piece : waiting) {
      count += std::ssize(piece.entries);
      if (count <= header.entries) {
        take(piece.entries);
      }
    }
  };
  for (std::string_view text = lines.peek(1); !text.empty(); text = lines.peek(round_bytes)) {
    std::atomic<int> next = 0;
    cpu::for_each_part(threads, [&](int thread) {
      // What only one thread can do goes on while the others parse.
      if (thread == 0) {
        hand_over();
      }
      if (thread > 0 && thread == threads - 1) {
        lines.read_ahead(round_bytes);
      }
      for (int part = next++; part < parts; part = next++) {
        pieces[part].parse(share_of_lines(text, part, parts));
      }
    });
    Index lines_read = 0;
    for (const Piece& piece : pieces) {
      lines_read += piece.lines;
      if (!piece.problem.empty()) {
        lines.file().fail_at(lines.line_number() + lines_read, piece.problem);
      }
    }
    lines.skip(text, lines_read);
    pieces.swap(waiting);
  }
  hand_over();
  return count;
}

/// Parses this rank's lines, and returns the number of entries on all ranks.
Index parse_own_lines(LineReader& lines, const MarketHeader& header, const Reading& reading,
                      const TakeEntries& take) {
  Comm& comm = *reading.comm;
  lines.keep_part(comm.rank(), comm.count());
  const int threads = cpu::useful_threads(header.entries / comm.count(), reading.threads);
  // The first rank that fails learns its line's number from the ranks before it, which have not.
  const auto count_earlier_lines = [&] {
    return place_among_ranks(comm, lines.line_number() - header.size_line).first;
  };
  Index count = 0;
  try {
    count = parse_lines(lines, header, threads, take);
  } catch (const LineError& error) {
    lines.file().fail_at(count_earlier_lines() + error.line(), error.problem());
  }
  count_earlier_lines();
  return sum_over_ranks(comm, count);
}

}  // namespace

void read_market_entries(LineReader& lines, const MarketHeader& header, const Reading& reading,
                         const TakeEntries& take) {
  const Index count =
      is_split(lines, reading)
          ? parse_own_lines(lines, header, reading, take)
          : parse_lines(lines, header, cpu::useful_threads(header.entries, reading.threads), take);
  if (count != header.entries) {
    lines.file().fail(fmt::format("line {} declares {} entries, but the file holds {}",
                                  header.size_line, header.entries, count));
  }
}

}  // namespace thalweg::detail

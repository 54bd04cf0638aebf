#include "io/fortran_fields.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <vector>

#include "base/tokens.hpp"

namespace thalweg::detail {
namespace {

/// Removes a number of up to four digits from the front.
std::optional<Index> take_count(std::string_view& text) {
  const std::size_t length = std::min(text.find_first_not_of("-0123456789"), text.size());
  const auto count = length <= 4 ? parse_integer(text.substr(0, length)) : std::nullopt;
  text.remove_prefix(length);
  return count;
}

bool take_one_of(std::string_view& text, std::string_view letters) {
  const bool found = !text.empty() && letters.find(text.front()) != std::string_view::npos;
  text.remove_prefix(found ? 1 : 0);
  return found;
}

/// As Fortran reads it: blanks count for nothing, and an exponent's sign may stand for its letter.
std::optional<double> parse_field(std::string_view field, const FortranFormat& format) {
  std::string text = lower_case(field);
  std::erase_if(text, is_blank);
  const std::size_t mark = text.find_first_of("edq+-", 1);
  const std::string digits = text.substr(0, mark);
  if (std::ranges::none_of(digits, is_digit)) {
    return parse_real(text);
  }
  std::optional<Index> exponent = -format.scale;
  if (mark != std::string::npos) {
    exponent = parse_integer(text.substr(text[mark] == '+' || text[mark] == '-' ? mark : mark + 1));
  }
  if (!exponent || *exponent < -9999 || *exponent > 9999) {
    return std::nullopt;
  }
  const Index power = *exponent - (digits.find('.') == std::string::npos ? format.decimals : 0);
  return parse_real(power == 0 ? digits : fmt::format("{}e{}", digits, power));
}

/// Some writers, SciPy among them, make their fields narrower than they declare. So where blanks
/// part the line into as many words as it should have, those are taken.
void split_fields(std::string_view line, Index width, std::size_t count,
                  std::vector<std::string_view>& fields) {
  fields.clear();
  std::string_view rest = line;
  for (auto word = take_word(rest); !word.empty() && fields.size() <= count;
       word = take_word(rest)) {
    fields.push_back(word);
  }
  const auto fits = [&](std::string_view word) {
    return std::ssize(word) <= width && word.find_last_of("EeDd") != word.size() - 1;
  };
  if (fields.size() == count && std::ranges::all_of(fields, fits)) {
    return;
  }
  fields.clear();
  for (std::size_t k = 0; k < count; ++k) {
    fields.push_back(line.substr(std::min(k * width, line.size()), width));
  }
}

}  // namespace

FortranFormat parse_fortran_format(const LineReader& lines, std::string_view text) {
  std::string plain = lower_case(text);
  std::erase_if(plain, [](char c) { return is_blank(c) || c == ',' || c == '(' || c == ')'; });
  std::string_view rest = plain;
  FortranFormat format;
  std::optional<Index> count = take_count(rest);
  if (take_one_of(rest, "p")) {
    format.scale = count.value_or(0);
    count = take_count(rest);
  }
  format.per_line = count.value_or(1);
  const bool is_integer = take_one_of(rest, "i");
  const bool is_real = !is_integer && take_one_of(rest, "edfg");
  take_one_of(rest, "sn");
  format.width = take_count(rest).value_or(0);
  const Index decimals = take_one_of(rest, ".") ? take_count(rest).value_or(0) : 0;
  format.decimals = is_real ? decimals : 0;
  format.scale = is_real ? format.scale : 0;
  if (take_one_of(rest, "e")) {
    take_count(rest);
  }
  if ((!is_integer && !is_real) || !rest.empty() || format.per_line < 1 || format.width < 1) {
    lines.fail(
        fmt::format("the Fortran format {} is not one repeated field, such as 16I5 or "
                    "1P,4E20.12",
                    quote(text)));
  }
  return format;
}

void read_fortran_fields(LineReader& lines, const FortranFormat& format, Index count,
                         std::string_view what, const std::function<void(double)>& take) {
  std::vector<std::string_view> fields;
  for (Index done = 0; done < count;) {
    const std::optional<std::string_view> line = lines.next();
    if (!line) {
      lines.fail(fmt::format("the file ends after {} of the {} {} that its header declares", done,
                             count, what));
    }
    if (trimmed(*line).empty()) {
      continue;
    }
    split_fields(*line, format.width, std::min(format.per_line, count - done), fields);
    for (const std::string_view field : fields) {
      const std::optional<double> number = parse_field(field, format);
      ++done;
      if (!number) {
        lines.fail(fmt::format(
            "number {} of the {} {} is {}", done, count, what,
            trimmed(field).empty() ? "missing" : quote(trimmed(field)) + ", no number"));
      }
      take(*number);
    }
  }
}

}  // namespace thalweg::detail

// Splits PTX into words and punctuation.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

namespace gpusim {

/// A word keeps its dots, as in "ld.global.f64" or "%tid.x". The tokens refer to `text`.
std::vector<std::string_view> tokenize(std::string_view text);

bool is_number(std::string_view token);

/// The bits of an integer, or of a float in the forms 0f... and 0d....
std::uint64_t parse_number(std::string_view token);

class Cursor {
public:
  explicit Cursor(std::span<const std::string_view> tokens) : rest_(tokens) {}

  bool at_end() const { return rest_.empty(); }
  std::string_view peek(std::size_t ahead = 0) const {
    return ahead < rest_.size() ? rest_[ahead] : std::string_view();
  }
  std::span<const std::string_view> rest() const { return rest_; }

  std::string_view take();
  /// Takes the next token if it is this one.
  bool accept(std::string_view token);
  void expect(std::string_view token);
  /// With an optional minus sign.
  std::uint64_t take_number();
  /// Takes `open`, everything up to its matching `close`, and that. Returns what lay between.
  std::span<const std::string_view> take_group(std::string_view open, std::string_view close);
  void skip_past(std::string_view token);

private:
  std::span<const std::string_view> rest_;
};

}  // namespace gpusim

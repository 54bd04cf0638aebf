// PTX's types and state spaces.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace gpusim {

struct Type {
  enum Kind : std::uint8_t { bits, unsigned_integer, signed_integer, real, predicate };

  Kind kind = bits;
  std::uint8_t bytes = 0;

  bool is_real() const { return kind == real; }
  bool is_signed() const { return kind == signed_integer; }
};

/// From "u32", "f64", "pred" and the like. Half precision is not known.
inline std::optional<Type> parse_type(std::string_view name) {
  if (name == "pred") {
    return Type{Type::predicate, 1};
  }
  const std::size_t kind = name.empty() ? name.npos : std::string_view("busf").find(name[0]);
  if (kind == name.npos) {
    return std::nullopt;
  }
  std::uint8_t bytes = 1;
  for (const std::string_view width : {"8", "16", "32", "64"}) {
    if (name.substr(1) == width && (kind != Type::real || bytes >= 4)) {
      return Type{static_cast<Type::Kind>(kind), bytes};
    }
    bytes *= 2;
  }
  return std::nullopt;
}

enum class Space : std::uint8_t { generic, global, constant, shared, local, param };

inline std::optional<Space> parse_space(std::string_view name) {
  if (name == "global") {
    return Space::global;
  }
  if (name == "const") {
    return Space::constant;
  }
  if (name == "shared" || name == "shared::cta") {
    return Space::shared;
  }
  if (name == "local") {
    return Space::local;
  }
  return name == "param" ? std::optional(Space::param) : std::nullopt;
}

}  // namespace gpusim

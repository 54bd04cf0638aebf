// Look-ups in a table whose rows have a name, and stand in the order of an enumeration.
#pragma once

#include <algorithm>
#include <string>
#include <string_view>
#include <utility>

#include "thalweg/error.hpp"

namespace thalweg::detail {

/// Returns the row of an enumerator. Throws InvalidInput for a value that has none, which a cast
/// or a newer header can produce. `what` names the enumeration in the message.
template <class Table, class Enum>
const auto& row_at(const Table& table, Enum value, std::string_view what) {
  if (static_cast<std::size_t>(value) >= table.size()) {
    throw InvalidInput("unknown " + std::string(what) + " number " +
                       std::to_string(static_cast<int>(value)));
  }
  return table[static_cast<std::size_t>(value)];
}

/// Whether each row stands at the position of its enumerator, which is the row's member `key`.
template <class Table, class Key>
constexpr bool is_in_order(const Table& table, Key key) {
  return std::ranges::all_of(table, [&](const auto& row) {
    return static_cast<std::ptrdiff_t>(row.*key) == &row - table.data();
  });
}

/// Lists the names of the rows that pass a test, as in "a, b and c".
template <class Table, class Test>
std::string names_where(const Table& table, const Test& test) {
  std::string list;
  std::string last;
  for (const auto& row : table) {
    if (test(row)) {
      list += (list.empty() ? "" : ", ") + std::exchange(last, row.name);
    }
  }
  return list.empty() ? last : list + " and " + last;
}

/// Calls visit<row>() for each row number below `Count`. Since the number is a constant, the
/// visitor can name a factory that is specialised for that row, and the linker checks that it
/// exists.
template <std::size_t Count, class Visit>
void for_each_row(const Visit& visit) {
  if constexpr (Count > 0) {
    for_each_row<Count - 1>(visit);
    visit.template operator()<Count - 1>();
  }
}

}  // namespace thalweg::detail

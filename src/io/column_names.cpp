#include "io/column_names.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <functional>

#include "base/tokens.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {
namespace {

std::string spelled(std::string name) {
  std::ranges::replace_if(name, std::not_fn(continues_name), '_');
  return name.empty() || is_digit(name[0]) ? '_' + name : name;
}

class NameIndex {
public:
  NameIndex(const Table& table, std::string (*spell)(std::string)) {
    for (const Column& column : table.columns) {
      add(0, spell(column.name), column);
      add(2, lower_case(spell(column.name)), column);
      if (!column.alias.empty()) {
        add(1, spell(column.alias), column);
        add(3, lower_case(spell(column.alias)), column);
      }
    }
  }

  /// Null if no column, or more than one, fits best.
  const Column* find(const std::string& name) const {
    for (std::size_t rank = 0; rank < ranks_.size(); ++rank) {
      const auto found = ranks_[rank].find(rank < 2 ? name : lower_case(name));
      if (found != ranks_[rank].end()) {
        return found->second;
      }
    }
    return nullptr;
  }

private:
  void add(std::size_t rank, const std::string& name, const Column& column) {
    if (const auto [place, is_new] = ranks_[rank].try_emplace(name, &column); !is_new) {
      place->second = nullptr;
    }
  }

  /// Names, aliases, and both again in lower case.
  std::array<std::map<std::string, const Column*>, 4> ranks_;
};

}  // namespace

std::size_t find_column(const Table& table, std::string_view name) {
  const Column* const found =
      NameIndex(table, [](std::string same) { return same; }).find(std::string(name));
  if (found != nullptr) {
    return found - table.columns.data();
  }
  constexpr std::size_t longest_list = 400;
  std::vector<std::string> names;
  std::string list;
  for (const Column& column : table.columns) {
    names.push_back(column.name);
    if (list.size() < longest_list) {
      list += (list.empty() ? "" : ", ") + quote(column.name);
    }
  }
  throw InvalidInput(fmt::format("there is no column {}; the columns are {}{}", quote(name), list,
                                 suggestion(name, names)));
}

std::map<std::string, const Column*> columns_in_formula(
    const Table& table, std::string_view formula, const std::vector<std::string>& parameters) {
  const NameIndex index(table, spelled);
  std::map<std::string, const Column*> columns;
  const auto admit = [&](const std::string& name) {
    if (const Column* const column = index.find(name)) {
      columns[name] = column;
    }
  };
  for (const Column& column : table.columns) {
    admit(spelled(column.name));
  }
  for (const std::string& name : names_in_text(formula)) {
    if (name != "pi" && std::ranges::count(parameters, name) == 0) {
      admit(name);
    }
  }
  return columns;
}

std::set<std::string> names_in_text(std::string_view formula) {
  std::set<std::string> names;
  while (!formula.empty()) {
    const std::size_t length = std::ranges::find_if_not(formula, continues_name) - formula.begin();
    if (length > 0) {
      names.emplace(formula.substr(0, length));
    }
    formula.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return names;
}

const std::vector<double>& numbers_of(const Column& column) {
  if (!column.defect.empty()) {
    throw InvalidInput(column.defect);
  }
  return column.values;
}

}  // namespace thalweg::detail

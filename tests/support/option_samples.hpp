// A value for each row of the table of options.
#pragma once

#include <map>

#include "options/option_table.hpp"

namespace thalweg::test {

/// Returns text that the option accepts, and that is not its default.
inline std::string sample_for(const detail::OptionRow& row) {
  static const std::map<std::string_view, std::string> names{
      {"method", "steepest"},  {"step", "exact"}, {"preconditioner", "jacobi"},
      {"precision", "double"}, {"device", "cpu"}, {"null_space", "constant"},
      {"smoother", "jacobi"},  {"cycle", "w"}};
  const auto found = names.find(row.name);
  return found != names.end() ? found->second : "1";
}

}  // namespace thalweg::test

// Which column a user means by a name.
#pragma once

#include <map>
#include <set>

#include "thalweg/table.hpp"

namespace thalweg::detail {

/// Returns the index of the column with that name or alias, or else of the only one that has it in
/// another letter case. Throws InvalidInput, listing the columns, if there is none.
std::size_t find_column(const Table& table, std::string_view name);

/// Returns the names by which this formula may use the columns. In them, _ stands for any character
/// that a name cannot have. A name that would fit two columns equally well is left out.
std::map<std::string, const Column*> columns_in_formula(const Table& table,
                                                        std::string_view formula,
                                                        const std::vector<std::string>& parameters);

/// Returns the runs of letters, digits and _ in a formula.
std::set<std::string> names_in_text(std::string_view formula);

/// Returns the column's values. Throws InvalidInput if the column has a defect.
const std::vector<double>& numbers_of(const Column& column);

}  // namespace thalweg::detail

// Says why a model is not finite in a row, and whether the data or the parameters are to blame.
#pragma once

#include <optional>
#include <span>
#include <string>

#include "formula/program.hpp"

namespace thalweg::detail::formula {

/// Returns a message about the row if its residual, which is not finite at x, would not be finite
/// at any other parameters either.
std::optional<std::string> fault_in_data(const CompiledModel& model, std::span<const double> x,
                                         Index row);

/// Returns a clause that gives the row's data, and the operation that fails on them at x.
std::string fault_in_start(const CompiledModel& model, std::span<const double> x, Index row);

}  // namespace thalweg::detail::formula

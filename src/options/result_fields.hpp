// The fields of a result by name, for the command's JSON and for C, Fortran and Python.
#pragma once

#include <variant>

#include "thalweg/result.hpp"

namespace thalweg::detail {

using FieldValue = std::variant<double, Index, bool, std::string>;
using Fields = std::vector<std::pair<std::string, FieldValue>>;

/// Returns how the run ended and what it used. Every interface gives these under the same names.
Fields summary_fields(const Result& result);

/// Returns the summary and the other scalars, of which JSON nests some and omits those that do not
/// apply. A number that is not known is NaN.
Fields scalar_fields(const Result& result);

Fields statistics_fields(const PreconditionerStatistics& statistics);

}  // namespace thalweg::detail

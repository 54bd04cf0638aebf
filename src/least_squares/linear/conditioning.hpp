// Finds out, from products alone, whether a small residual pins x down.
#pragma once

#include <optional>

#include "least_squares/linear/loaded_regression.hpp"
#include "options/resolved_options.hpp"

namespace thalweg::detail {

enum class Columns {
  independent,
  /// Some combinations vanish to rounding, and the rest are well determined.
  dependent,
  /// Some combination is too small for an iterative method to see, but is not zero.
  nearly_dependent,
  /// The time limit or the interrupt ended the test.
  unknown,
};

struct ColumnProbe {
  Columns columns = Columns::independent;
  /// For dependent columns, a null vector of the columns scaled to norm 1. Its largest magnitude is
  /// 1, and the items that rounding could explain are zero.
  std::vector<double> null_vector{};
};

/// Classifies the columns whose item of `norms` is not zero, by trying to recover a random x from
/// A x with LSMR. It costs about one solve, and leaves the ridge out.
ColumnProbe probe_columns(const LoadedRegression& problem, std::span<const double> norms,
                          const TimeCriterion& time_limit);

/// Whether each row's product with a probe's null vector is small beside that row's own terms. A
/// row that is too light for the probe to see may fail this.
bool is_null_in_every_row(const LoadedRegression& problem, std::vector<double> null_vector);

/// Returns the dependencies among the centred columns, from a probe for each. Columns that take no
/// part are left out. All ranks get the same, with the columns counted over all. Returns nothing if
/// there are too many to be worth finding in this way.
std::optional<ColumnDependencies> find_dependencies(const LoadedRegression& problem,
                                                    const TimeCriterion& time_limit);

/// Whether many rows are so much lighter than others that their squares are lost in rounding, or
/// in a tolerance of at most 1e-4. It costs one or two products.
bool has_swamped_rows(const LoadedRegression& problem, double rtol = 0);

}  // namespace thalweg::detail

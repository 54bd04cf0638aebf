// Finds the shortest minimiser of a regression with dependent columns by products alone, given
// another minimiser.
#pragma once

#include "least_squares/linear/regression_source.hpp"
#include "options/resolved_options.hpp"

namespace thalweg::detail {

/// Each of its ways replaces x and updates the result if it succeeds, and returns whether it
/// has. Neither takes an x that fits worse, beyond what the relative `tolerance` allows.
class ShortestMinimiser {
public:
  ShortestMinimiser(const RegressionSource& source, const LoadedRegression& problem,
                    const ResolvedOptions& options, double tolerance, std::vector<double>& x,
                    Result& result)
      : source_(source),
        problem_(problem),
        options_(options),
        tolerance_(tolerance),
        x_(x),
        result_(result) {}

  /// Solves again from 0 with no scaling or centring, which keeps x in the row space.
  bool solve_unscaled();

  /// Finds a small null space, and takes its part out of x.
  bool project_onto_row_space();
  /// Does the same, given the dependencies among the problem's columns.
  bool project_out(const ColumnDependencies& found);

private:
  bool fits_as_well(const std::vector<double>& other) const;

  const RegressionSource& source_;
  const LoadedRegression& problem_;
  const ResolvedOptions& options_;
  double tolerance_;
  std::vector<double>& x_;
  Result& result_;
};

}  // namespace thalweg::detail

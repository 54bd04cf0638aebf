// The ways in which a solve can end, each with its status and its words.
#pragma once

#include <string>
#include <string_view>

#include "common/descent_scalars.hpp"
#include "methods/plan.hpp"
#include "thalweg/result.hpp"

namespace thalweg::detail {

struct Ending {
  Status status = Status::converged;
  std::string message;
};

/// What the messages quote.
struct EndingFacts {
  Index steps = 0;
  double relative_residual = 0;
  double relative_tolerance = 0;
  bool single_precision = false;
};

Ending converged(const EndingFacts& facts);
Ending stagnated(const EndingFacts& facts);
Ending out_of_steps(const EndingFacts& facts);
Ending stopped_by_callback(const EndingFacts& facts);
Ending non_finite(const EndingFacts& facts);
Ending non_positive_diagonal(const BadDiagonal& entry);

/// For a step that DescentScalars refused. `p_a_p` and `r_z` are unscaled.
Ending breakdown(const DescentScalars& scalars, double p_a_p, double r_z, const EndingFacts& facts);

/// Throw InvalidInput for item `index` of a vector, and for a vector whose norm overflows.
[[noreturn]] void refuse_non_finite(std::string_view vector, Index index, double value);
[[noreturn]] void refuse_overflowing_norm(std::string_view vector);

}  // namespace thalweg::detail

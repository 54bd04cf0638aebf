// Options, checked and with every default and `automatic` settled.
#pragma once

#include "thalweg/options.hpp"

namespace thalweg::detail {

struct Plan {
  Method method = Method::cg;
  Step step = Step::exact;
  /// Zero for exact steps.
  double constant_step = 0;
  Preconditioner preconditioner = Preconditioner::none;
  double rtol = 0;
  double atol = 0;
  Index max_iterations = 0;
  bool history = false;
  Callback callback;
};

/// What the choice of defaults depends on.
struct ProblemTraits {
  Index size = 0;
  bool has_diagonal = false;
  bool has_custom_preconditioner = false;
};

/// Throws InvalidInput, with the reason, for a bad value or a combination that makes no sense.
Plan make_plan(const Options& options, const ProblemTraits& problem);

}  // namespace thalweg::detail

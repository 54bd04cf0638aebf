// A batch of small fits, as a back end is given it. Everything is in host memory.
#pragma once

#include <span>
#include <vector>

#include "common/batched_lm.hpp"
#include "common/formula_program.hpp"
#include "thalweg/fit_batch.hpp"

namespace thalweg::detail {

struct FitJob {
  BatchedLmOptions options{};
  int parameters = 0;
  const Index* offsets = nullptr;
  std::vector<const double*> columns{};
  /// The model is `function` if that is not null. Otherwise it is the program `code`, whose inputs
  /// are the parameters and then a row of data, and whose outputs are the residual and then its
  /// derivatives.
  const PointCode* function = nullptr;
  std::span<const Instruction> code{};
  int registers = 0;
  FitOutputs outputs{};
};

}  // namespace thalweg::detail

#include "options/result_fields.hpp"

#include <cmath>

namespace thalweg::detail {

Fields summary_fields(const Result& result) {
  return {{"status", std::string(to_string(result.status))},
          {"stopped_by", std::string(to_string(result.stopped_by))},
          {"message", result.message},
          {"method", std::string(to_string(result.method))},
          {"step", std::string(to_string(result.step))},
          {"preconditioner", std::string(to_string(result.preconditioner))},
          {"precision", std::string(to_string(result.precision))},
          {"device", to_string(result.device)},
          {"iterations", result.iterations}};
}

Fields scalar_fields(const Result& result) {
  const double unknown = std::nan("");
  Fields fields = summary_fields(result);
  fields.insert(fields.end(),
                {{"warning", result.warning},
                 {"objective", result.objective},
                 {"gradient_norm", result.gradient_norm},
                 {"residual_norm", result.residual_norm},
                 {"relative_residual", result.relative_residual},
                 {"error_estimate", result.error_estimate.value_or(unknown)},
                 {"backward_error", result.backward_error.value_or(unknown)},
                 {"inconsistency", result.inconsistency.value_or(unknown)},
                 {"condition", result.spectrum ? result.spectrum->condition() : unknown},
                 {"rank", result.rank ? static_cast<double>(*result.rank) : unknown},
                 {"values", result.evaluations.values},
                 {"gradients", result.evaluations.gradients},
                 {"hessians", result.evaluations.hessians},
                 {"setup_seconds", result.seconds.setup},
                 {"solve_seconds", result.seconds.solve}});
  return fields;
}

Fields statistics_fields(const PreconditionerStatistics& statistics) {
  return {{"levels", Index{statistics.levels}},
          {"block_size", Index{statistics.block_size}},
          {"operator_complexity", statistics.operator_complexity},
          {"grid_complexity", statistics.grid_complexity},
          {"fill", statistics.fill},
          {"precision", std::string(to_string(statistics.precision))},
          {"reused_analysis", statistics.reused_analysis},
          {"is_stale", statistics.is_stale},
          {"repairs", statistics.repairs},
          {"rank", statistics.rank}};
}

}  // namespace thalweg::detail

#include "options/result_fields.hpp"

#include <cmath>

namespace thalweg::detail {

std::vector<std::pair<std::string_view, NamedValue>> named_fields(const Result& result) {
  const double unknown = std::nan("");
  return {{"status", std::string(to_string(result.status))},
          {"stopped_by", std::string(to_string(result.stopped_by))},
          {"message", result.message},
          {"warning", result.warning},
          {"method", std::string(to_string(result.method))},
          {"step", std::string(to_string(result.step))},
          {"preconditioner", std::string(to_string(result.preconditioner))},
          {"precision", std::string(to_string(result.precision))},
          {"device", to_string(result.device)},
          {"iterations", static_cast<double>(result.iterations)},
          {"objective", result.objective},
          {"gradient_norm", result.gradient_norm},
          {"residual_norm", result.residual_norm},
          {"relative_residual", result.relative_residual},
          {"error_estimate", result.error_estimate.value_or(unknown)},
          {"condition", result.spectrum ? result.spectrum->condition() : unknown},
          {"rank", result.rank ? static_cast<double>(*result.rank) : unknown},
          {"values", static_cast<double>(result.evaluations.values)},
          {"gradients", static_cast<double>(result.evaluations.gradients)},
          {"hessians", static_cast<double>(result.evaluations.hessians)},
          {"setup_seconds", result.seconds.setup},
          {"solve_seconds", result.seconds.solve}};
}

}  // namespace thalweg::detail

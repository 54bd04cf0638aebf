#include "thalweg/result.hpp"

#include <fmt/core.h>

#include <ostream>

namespace thalweg {
namespace {

std::string line(std::string_view label, const std::string& text) {
  return fmt::format("\n  {:<11}{}", label, text);
}

std::string describe(const Convergence& convergence) {
  if (convergence.rate) {
    // The rate gets enough digits to tell it from 1.
    return *convergence.rate < 0.999
               ? fmt::format("linear at {:.4g} a step", *convergence.rate)
               : fmt::format("linear at 1 - {:.1e} a step", 1 - *convergence.rate);
  }
  const std::string name(to_string(convergence.order));
  return convergence.order == Order::superlinear || convergence.order == Order::quadratic
             ? fmt::format("{} (order {:.2g})", name, convergence.exponent.value_or(0))
             : name;
}

std::string measures(const Result& result) {
  const std::string objective = line("objective", fmt::format("{:.10g}", result.objective));
  if (result.task == Task::minimize) {
    const Evaluations& calls = result.evaluations;
    const std::string batches =
        calls.batch_gradients > 0 ? fmt::format(", {} mini-batches", calls.batch_gradients) : "";
    return objective + line("gradient", fmt::format("{:.3e}", result.gradient_norm)) +
           line("evaluated", fmt::format("{} values, {} gradients, {} Hessians or products{}",
                                         calls.values, calls.gradients, calls.hessians, batches));
  }
  std::string text = line("residual", fmt::format("{:.3e} (relative {:.3e})", result.residual_norm,
                                                  result.relative_residual));
  if (result.rank) {
    text += line("rank", std::to_string(*result.rank));
  }
  if (result.error_estimate) {
    text +=
        line("error", fmt::format("estimated at {:.0e}, relative to x", *result.error_estimate));
  }
  if (result.backward_error) {
    text += line("backward", fmt::format("error {:.0e}, componentwise", *result.backward_error));
  }
  return text + objective;
}

std::string method_and_notes(const Result& result) {
  const std::string step =
      result.step == Step::automatic ? "" : fmt::format(", {} step", to_string(result.step));
  std::string text =
      line("method", fmt::format("{}{}, preconditioner {}, {}on {}", to_string(result.method), step,
                                 to_string(result.preconditioner),
                                 result.precision == Precision::mixed ? "mixed precision, " : "",
                                 to_string(result.device)));
  for (const std::string& note : result.notes) {
    text += line("", note);
  }
  return text;
}

std::string analysis(const Result& result) {
  std::string text;
  if (result.spectrum) {
    const Spectrum& spectrum = *result.spectrum;
    text += line("spectrum",
                 fmt::format("estimated at {:.4g} to {:.4g}, condition {:.4g}, for the {}{}",
                             spectrum.min, spectrum.max, spectrum.condition(),
                             spectrum.preconditioned ? "preconditioned " : "",
                             result.task == Task::solve ? "matrix" : "Hessian"));
  }
  if (result.observed.order != Order::unknown) {
    const bool has_theory = result.predicted.order != Order::unknown;
    text += line("rate", "observed " + describe(result.observed) +
                             (has_theory ? "; theory gives " + describe(result.predicted) : ""));
  }
  return text;
}

}  // namespace

std::ostream& operator<<(std::ostream& stream, const Result& result) {
  const Seconds& seconds = result.seconds;
  const std::string read = seconds.read > 0 ? fmt::format("read {:.3g}, ", seconds.read) : "";
  return stream << fmt::format("{} after {} step{}: {}", to_string(result.status),
                               result.iterations, result.iterations == 1 ? "" : "s", result.message)
                << (result.warning.empty() ? "" : line("warning", result.warning))
                << method_and_notes(result) << measures(result) << analysis(result)
                << line("seconds", fmt::format("{}set-up {:.3g}, solve {:.3g}", read, seconds.setup,
                                               seconds.solve));
}

}  // namespace thalweg

#include "thalweg/result.hpp"

#include <fmt/core.h>

#include <ostream>

namespace thalweg {

std::ostream& operator<<(std::ostream& stream, const Result& result) {
  const Seconds& seconds = result.seconds;
  const std::string read = seconds.read > 0 ? fmt::format("read {:.3g}, ", seconds.read) : "";
  return stream << fmt::format(
             "{} after {} step{}: {}\n"
             "  method     {}, {} step, preconditioner {}, on {}\n"
             "  residual   {:.3e} (relative {:.3e})\n"
             "  objective  {:.10g}\n"
             "  seconds    {}set-up {:.3g}, solve {:.3g}",
             to_string(result.status), result.iterations, result.iterations == 1 ? "" : "s",
             result.message, to_string(result.method), to_string(result.step),
             to_string(result.preconditioner), to_string(result.device), result.residual_norm,
             result.relative_residual, result.objective, read, seconds.setup, seconds.solve);
}

}  // namespace thalweg

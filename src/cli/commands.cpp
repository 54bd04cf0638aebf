#include "cli/commands.hpp"

#include <fmt/core.h>

#include "cli/console.hpp"
#include "cli/inputs.hpp"
#include "cli/outputs.hpp"
#include "thalweg/thalweg.hpp"

namespace thalweg::cli {
namespace {

std::string_view yes_or_no(bool fact) { return fact ? "yes" : "no"; }

}  // namespace

Reply run(const InspectRequest& request) {
  const Matrix<double> matrix = load_matrix(request.matrix);
  Console::instance().show("inspecting");
  const Inspection facts = inspect(matrix);
  const auto report =
      request.options.spectrum
          ? std::optional(report_spectrum(
                matrix,
                with_near_null_space(request.options, request.near_null_space, matrix.rows())))
          : std::nullopt;
  if (request.json) {
    return {success, to_json(facts, report), report ? report->caveat : ""};
  }
  return {success, fmt::format("rows               {}\n"
                               "columns            {}\n"
                               "nonzeros           {}\n"
                               "NaN or infinite    {}\n"
                               "sum                {}\n"
                               "symmetric          {}\n"
                               "positive diagonal  {}\n{}",
                               facts.rows, facts.columns, facts.nonzeros, facts.non_finite,
                               facts.sum, yes_or_no(facts.symmetric),
                               yes_or_no(facts.positive_diagonal), report ? to_text(*report) : "")};
}

Reply run(const GenerateRequest& request) {
  check_writable(request.output_path);
  const Matrix<double> matrix = generate(request.specification);
  Console::instance().show("writing");
  write_matrix(request.output_path, matrix);
  if (request.json) {
    return {success, to_json(inspect(matrix), std::nullopt)};
  }
  return {success, fmt::format("wrote the {} x {} matrix {} to {}\n", matrix.rows(),
                               matrix.columns(), request.specification, request.output_path)};
}

Reply run(const DevicesRequest& request) {
  DeviceList list{.cpu_threads = cpu_threads()};
  try {
    list.cuda = cuda_devices();
  } catch (const DeviceError& error) {
    list.why_no_cuda = error.what();
  }
  if (request.json) {
    return {success, to_json(list)};
  }
  std::string text = fmt::format("cpu     {} threads\n", list.cpu_threads);
  for (const CudaDeviceInfo& info : list.cuda) {
    text += fmt::format("{:<8}{}, compute capability {}.{}, {:.1f} GB\n", to_string(info.device),
                        info.name, info.compute_capability / 10, info.compute_capability % 10,
                        static_cast<double>(info.memory_bytes) / 1e9);
  }
  return {success, list.cuda.empty() ? text + list.why_no_cuda + '\n' : text};
}

Reply run(const TextRequest& request) { return {success, request.text}; }

}  // namespace thalweg::cli

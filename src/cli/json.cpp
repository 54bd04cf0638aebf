#include "cli/json.hpp"

#include <nlohmann/json.hpp>

namespace thalweg::cli {
namespace {

using Json = nlohmann::ordered_json;

std::string print(const Json& object) {
  // A message may quote a file name that is not UTF-8.
  return object.dump(2, ' ', false, Json::error_handler_t::replace) + '\n';
}

}  // namespace

std::string to_json(const DeviceList& list) {
  Json devices = Json::array({{{"device", "cpu"}, {"threads", list.cpu_threads}}});
  for (const CudaDeviceInfo& info : list.cuda) {
    devices.push_back({{"device", to_string(info.device)},
                       {"name", info.name},
                       {"compute_capability", info.compute_capability / 10.0},
                       {"memory_bytes", info.memory_bytes}});
  }
  return print({{"devices", devices}, {"message", list.why_no_cuda}});
}

std::string to_json(const Result& result) {
  const Json seconds{{"read", result.seconds.read},
                     {"setup", result.seconds.setup},
                     {"solve", result.seconds.solve}};
  return print({{"status", to_string(result.status)},
                {"message", result.message},
                {"method", to_string(result.method)},
                {"step", to_string(result.step)},
                {"preconditioner", to_string(result.preconditioner)},
                {"device", to_string(result.device)},
                {"iterations", result.iterations},
                {"seconds", seconds},
                {"objective", result.objective},
                {"gradient_norm", result.gradient_norm},
                {"residual_norm", result.residual_norm},
                {"relative_residual", result.relative_residual}});
}

std::string to_json(const Inspection& facts) {
  return print({{"rows", facts.rows},
                {"columns", facts.columns},
                {"nonzeros", facts.nonzeros},
                {"non_finite", facts.non_finite},
                {"sum", facts.sum},
                {"symmetric", facts.symmetric},
                {"positive_diagonal", facts.positive_diagonal}});
}

std::string error_to_json(std::string_view status, std::string_view message) {
  return print({{"status", status}, {"message", message}});
}

}  // namespace thalweg::cli

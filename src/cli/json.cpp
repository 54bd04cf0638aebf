#include "cli/json.hpp"

#include <nlohmann/json.hpp>

#include "options/result_fields.hpp"

namespace thalweg::cli {
namespace {

using Json = nlohmann::ordered_json;

std::string print(const Json& object) {
  // A message may quote a file name that is not UTF-8.
  return object.dump(2, ' ', false, Json::error_handler_t::replace) + '\n';
}

Json or_null(std::optional<double> number) { return number ? Json(*number) : Json(); }

Json object_for(const Spectrum& spectrum) {
  return {{"min", spectrum.min},
          {"max", spectrum.max},
          {"condition", spectrum.condition()},
          {"converged", spectrum.converged()},
          {"preconditioned", spectrum.preconditioned},
          {"steps", spectrum.steps}};
}

Json object_for(const Convergence& convergence) {
  return {{"order", to_string(convergence.order)},
          {"exponent", or_null(convergence.exponent)},
          {"rate", or_null(convergence.rate)}};
}

Json object_for(const detail::Fields& fields) {
  Json object;
  for (const auto& [name, value] : fields) {
    object[name] = std::visit([](const auto& typed) { return Json(typed); }, value);
  }
  return object;
}

/// Returns what was used, how the run ended and how long it took.
Json summary_of(const Result& result) {
  const Seconds& seconds = result.seconds;
  Json object = object_for(detail::summary_fields(result));
  object["seconds"] = {{"read", seconds.read}, {"setup", seconds.setup}, {"solve", seconds.solve}};
  if (const auto& statistics = result.preconditioner_statistics) {
    object["preconditioner_statistics"] = object_for(detail::statistics_fields(*statistics));
  }
  return object;
}

void add_answer(const Result& result, const std::vector<std::string>& names,
                std::span<const double> x, Json& object) {
  object["objective"] = result.objective;
  object["gradient_norm"] = result.gradient_norm;
  if (result.task != Task::minimize) {
    object["residual_norm"] = result.residual_norm;
    object["relative_residual"] = result.relative_residual;
  }
  if (result.task == Task::solve) {
    object["error_estimate"] = or_null(result.error_estimate);
    object["backward_error"] = or_null(result.backward_error);
  }
  if (result.inconsistency) {
    object["inconsistency"] = *result.inconsistency;
  }
  if (result.rank) {
    object["rank"] = *result.rank;
  }
  for (std::size_t j = 0; j < names.size(); ++j) {
    object["parameters"][names[j]] = x[j];
  }
  for (std::size_t j = 0; j < names.size() && result.rank; ++j) {
    object["standard_errors"][names[j]] =
        result.standard_errors.empty() ? Json() : Json(result.standard_errors[j]);
  }
  if (!result.warning.empty()) {
    object["warning"] = result.warning;
  }
  if (result.spectrum) {
    object["spectrum"] = object_for(*result.spectrum);
  }
}

Json object_for(const Result& result, const std::vector<std::string>& names,
                std::span<const double> x) {
  Json object = summary_of(result);
  add_answer(result, names, x, object);
  if (result.task == Task::solve || !result.notes.empty()) {
    object["notes"] = result.notes;
  }
  if (result.task == Task::minimize || result.task == Task::fit) {
    object["evaluations"] = {{"values", result.evaluations.values},
                             {"gradients", result.evaluations.gradients},
                             {"hessians", result.evaluations.hessians}};
  }
  object["observed"] = object_for(result.observed);
  object["predicted"] = object_for(result.predicted);
  return object;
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

std::string to_json(const Result& result, const std::vector<std::string>& names,
                    std::span<const double> x) {
  return print(object_for(result, names, x));
}

std::string to_json(const BatchResult& result, const MemberNames& names,
                    std::span<const double> x) {
  Json object = summary_of(result.summary);
  object["notes"] = result.summary.notes;
  object["failures"] = result.failures();
  for (const Device device : result.devices) {
    object["devices"].push_back(to_string(device));
  }
  Json& members = object["members"] = Json::array();
  const std::size_t size = names.parameters.size();
  for (std::size_t k = 0; k < result.members.size(); ++k) {
    const Result member = result[static_cast<Index>(k)];
    Json& own = members.emplace_back();
    if (!names.groups.empty()) {
      own["group"] = names.groups[k];
    }
    own["status"] = to_string(member.status);
    own["message"] = member.message;
    own["iterations"] = member.iterations;
    add_answer(member, names.parameters, x.subspan(k * size, size), own);
  }
  return print(object);
}

std::string to_json(const std::vector<SweepRun>& runs, const std::vector<std::string>& names) {
  Json members = Json::array();
  for (const SweepRun& run : runs) {
    Json own = run.is_refused ? summary_of(run.result) : object_for(run.result, names, run.x);
    if (run.is_refused) {
      own["status"] = "refused";
    }
    own["step_size"] = or_null(run.options.step_size);
    own["start"] = run.start.empty() ? Json() : Json(run.start);
    own["seed"] = run.seed ? Json(*run.seed) : Json();
    members.push_back(std::move(own));
  }
  return print({{"members", members}});
}

std::string to_json(const Inspection& facts, const std::optional<SpectrumReport>& report) {
  Json object{{"rows", facts.rows},
              {"columns", facts.columns},
              {"nonzeros", facts.nonzeros},
              {"non_finite", facts.non_finite},
              {"sum", facts.sum},
              {"symmetric", facts.symmetric},
              {"positive_diagonal", facts.positive_diagonal}};
  if (report) {
    object["spectrum"] = object_for(report->spectrum);
  }
  if (report && report->is_positive_definite()) {
    const Spectrum& spectrum = report->spectrum;
    object["constant_step"] = {{"safe", theory::safe_step(spectrum.max)},
                               {"best", theory::best_step(spectrum.min, spectrum.max)},
                               {"limit", theory::step_limit(spectrum.max)}};
    object["predicted_steps"] = {{"steepest", report->steps_of(Method::steepest)},
                                 {"nesterov", report->steps_of(Method::nesterov)},
                                 {"cg", report->steps_of(Method::cg)}};
  }
  return print(object);
}

std::string error_to_json(std::string_view status, std::string_view message) {
  return print({{"status", status}, {"message", message}});
}

}  // namespace thalweg::cli

#include "api/collective_call.hpp"

#include <fmt/core.h>

#include <array>
#include <bit>
#include <thread>

#include "base/mix_bits.hpp"
#include "distributed/mpi_plugin.hpp"
#include "options/option_table.hpp"

namespace thalweg::detail {
namespace {

template <class... Number>
std::array<double, sizeof...(Number)> numbers_of(Number... numbers) {
  return {static_cast<double>(numbers)...};
}

}  // namespace

CollectiveCall::CollectiveCall(const Options& options)
    : comm_(options.communicator ? mpi_plugin().open(*options.communicator) : nullptr) {}

void CollectiveCall::run(const std::function<void()>& work,
                         const std::function<void()>& clean_up) const {
  if (!comm_) {
    work();
    return;
  }
  try {
    work();
    comm_->agree();
  } catch (...) {
    comm_->fail(std::current_exception(), clean_up);
  }
}

void CollectiveCall::check_alike(std::string_view what, std::span<const double> numbers) const {
  if (!comm_) {
    return;
  }
  std::uint64_t fingerprint = 0;
  for (const double number : numbers) {
    fingerprint = mix_bits(fingerprint + std::bit_cast<std::uint64_t>(number));
  }
  const std::vector<Index> all = comm_->gather(static_cast<Index>(fingerprint));
  const auto other = std::ranges::find_if(all, [&](Index item) { return item != all[0]; });
  if (other != all.end()) {
    throw InvalidInput(fmt::format("ranks 0 and {} differ in {}, which must be the same on all",
                                   other - all.begin(), what));
  }
}

std::shared_ptr<const Partition> CollectiveCall::partition(Index own_items) const {
  return comm_ ? partition_of(comm_, own_items) : nullptr;
}

ResolvedOptions CollectiveCall::resolve(const Options& options, ProblemTraits problem,
                                        const Regression<double>& terms) const {
  if (!comm_) {
    return resolve_options(options, problem);
  }
  check_alike("their options", decisive_options({options, terms}));
  check_alike("the kind of problem, its size or its number type",
              numbers_of(problem.task, problem.size, problem.single_precision, problem.is_quadratic,
                         problem.is_matrix_free, problem.has_hessian_product, problem.has_terms,
                         problem.has_custom_direction, problem.fingerprint));
  // On a rank with no items, an input that is given for each item looks absent.
  problem.has_diagonal = comm_->all(problem.has_diagonal);
  problem.has_penalty = comm_->any(problem.has_penalty);
  problem.has_custom_preconditioner = comm_->any(problem.has_custom_preconditioner);
  problem.is_distributed = true;
  ResolvedOptions resolved = resolve_options(options, problem);
  if (comm_->any(static_cast<bool>(options.callback))) {
    resolved.given.callback = [comm = comm_, own = options.callback](const Progress& progress) {
      return comm->any(own && own(progress) == Action::stop) ? Action::stop : Action::proceed;
    };
  }
  if (comm_->any(options.max_seconds || options.interrupt)) {
    resolved.time_limit.comm = comm_.get();
  }
  return resolved;
}

DeviceChoice CollectiveCall::device(const Options& options, MemoryLocation inputs) const {
  const Device asked = options.device;
  if (!comm_) {
    return choose_device(asked, inputs, options.stream);
  }
  const bool has_own_device_data = inputs.on_device;
  inputs.on_device = comm_->any(inputs.on_device);
  inputs.host_functions = comm_->any(inputs.host_functions);
  inputs.work = static_cast<Index>(comm_->largest(static_cast<double>(inputs.work)));
  const DeviceChoice own = choose_device(asked, inputs, options.stream);
  Device chosen = own.device;
  if (asked.kind == Device::Kind::automatic && chosen != Device::cpu() && !has_own_device_data) {
    chosen.index = comm_->rank_on_node() % static_cast<int>(cuda_devices().size());
  }
  if (comm_->any(chosen == Device::cpu()) && own.may_fall_back) {
    chosen = Device::cpu();
  }
  check_alike("the kind of device", numbers_of(chosen.kind));
  return {chosen};
}

int CollectiveCall::threads(int asked) const {
  if (!comm_ || asked != 0) {
    return asked;
  }
  return std::clamp(static_cast<int>(std::thread::hardware_concurrency()) / comm_->count_on_node(),
                    1, cpu_threads());
}

}  // namespace thalweg::detail

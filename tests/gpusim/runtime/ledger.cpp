#include "runtime/ledger.hpp"

#include <fmt/core.h>

#include <utility>

#include "runtime/settings.hpp"

namespace gpusim {
namespace {

void add(KernelCounts& total, const KernelCounts& more) {
  total.launches += more.launches;
  total.sectors_read += more.sectors_read;
  total.sectors_written += more.sectors_written;
  total.sectors_requested += more.sectors_requested;
}

}  // namespace

Ledger::Ledger() {
  order_failure(Failure::allocation, from_environment("GPUSIM_FAIL_ALLOCATION", 0));
  order_failure(Failure::launch, from_environment("GPUSIM_FAIL_LAUNCH", 0));
  order_failure(Failure::kernel, from_environment("GPUSIM_FAIL_KERNEL", 0));
}

void Ledger::note_launch(const std::string& name, const Traffic& traffic) {
  const KernelCounts one{1, static_cast<std::int64_t>(traffic.sectors_read),
                         static_cast<std::int64_t>(traffic.sectors_written),
                         static_cast<std::int64_t>(traffic.sectors_requested)};
  add(kernels_[name], one);
  add(totals.kernels, one);
}

KernelCounts Ledger::counts_of(std::string_view part) const {
  KernelCounts total;
  for (const auto& [name, counts] : kernels_) {
    if (name.find(part) != std::string::npos) {
      add(total, counts);
    }
  }
  return total;
}

void Ledger::open(const void* object, std::string description) {
  objects_[object] = std::move(description);
  totals.live_objects = std::ssize(objects_);
}

void Ledger::close(const void* object) {
  objects_.erase(object);
  totals.live_objects = std::ssize(objects_);
}

void Ledger::expect_open(const void* object, std::string_view what) const {
  if (!objects_.contains(object)) {
    throw Fault("bad-handle", fmt::format("{} is not {} that exists", object, what),
                cudaErrorInvalidResourceHandle);
  }
}

bool Ledger::order_failure(Failure what, std::int64_t n) {
  return std::exchange(orders_.at(static_cast<std::size_t>(what)), {n}).happened;
}

void Ledger::pass(Failure what) {
  totals.allocations += what == Failure::allocation ? 1 : 0;
  const auto number = static_cast<std::size_t>(what);
  Order& order = orders_.at(number);
  const bool is_due = order.remaining == 1;
  order.remaining -= order.remaining > 0 ? 1 : 0;
  if (is_due) {
    constexpr std::array codes{cudaErrorMemoryAllocation, cudaErrorLaunchOutOfResources,
                               cudaErrorLaunchFailure};
    order.happened = true;
    throw Refusal{codes.at(number)};
  }
}

void Ledger::report(const Fault& fault) {
  ++faults_;
  fmt::print(stderr, "gpusim: {}\n", fault.what());
}

int Ledger::forgive_faults() { return std::exchange(faults_, 0); }

void Ledger::report_leaks() {
  for (const auto& [object, description] : objects_) {
    report(Fault("leak", description + " was never released"));
  }
}

void Ledger::print_counts() const {
  const auto print_row = [](const KernelCounts& counts, std::string_view name) {
    fmt::print(stderr, "{:>9} {:>13} {:>13} {:>13}  {}\n", counts.launches, counts.sectors_read,
               counts.sectors_written, counts.sectors_requested, name);
  };
  fmt::print(stderr, " launches  sectors read       written     requested  kernel\n");
  for (const auto& [name, counts] : kernels_) {
    print_row(counts, name);
  }
  print_row(totals.kernels, "(all)");
  fmt::print(stderr,
             "{} graph launches, {} host synchronisations, {} allocations\n"
             "bytes copied: {} to the device, {} to the host, {} within the device\n",
             totals.graph_launches, totals.synchronisations, totals.allocations,
             totals.bytes_to_device, totals.bytes_to_host, totals.bytes_within_device);
}

}  // namespace gpusim

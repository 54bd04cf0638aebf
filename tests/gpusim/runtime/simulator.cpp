#include "runtime/simulator.hpp"

#include <unistd.h>

#include <csignal>
#include <cstdio>

namespace gpusim {
namespace {

struct sigaction earlier_handler;

[[noreturn]] void fail_process() {
  std::fflush(nullptr);
  _exit(fault_exit_status);
}

/// Device memory is not mapped for the host, and pinned memory is protected while a copy needs it.
void explain_crash(int signal, siginfo_t* info, void* /*context*/) {
  const Allocation* const allocation = simulator().memory.find(info->si_addr);
  if (allocation == nullptr) {
    sigaction(signal, &earlier_handler, nullptr);
    return;
  }
  const auto address = reinterpret_cast<std::uintptr_t>(info->si_addr);
  const std::string place = allocation->describe(address - allocation->address);
  if (!allocation->is_host_visible()) {
    simulator().ledger.report({"device-pointer", "the host touches device memory, at " + place});
  } else if (allocation->live && allocation->contains(address, 1)) {
    simulator().ledger.report({"unsynchronised", "the host touches " + place + " during a copy"});
  } else {
    simulator().ledger.report({"out-of-bounds", "the host touches " + place});
  }
  fail_process();
}

/// Runs after the destructors of the program and of the libraries that use this one.
[[gnu::destructor]] void finish() {
  Ledger& ledger = simulator().ledger;
  ledger.report_leaks();
  if (simulator().settings.reports) {
    ledger.print_counts();
  }
  if (ledger.forgive_faults() > 0) {
    fail_process();
  }
}

class LedgerControl final : public Control {
public:
  Counts counts() override {
    const std::scoped_lock lock(simulator().mutex);
    return simulator().ledger.totals;
  }

  KernelCounts counts_of(std::string_view part) override {
    const std::scoped_lock lock(simulator().mutex);
    return simulator().ledger.counts_of(part);
  }

  bool fail(Failure what, std::int64_t n) override {
    const std::scoped_lock lock(simulator().mutex);
    return simulator().ledger.order_failure(what, n);
  }

  int forgive_faults() override {
    const std::scoped_lock lock(simulator().mutex);
    return simulator().ledger.forgive_faults();
  }
};

}  // namespace

Simulator& simulator() {
  // Never destroyed, since a program may go on using the runtime while it exits.
  static Simulator* const only = [] {
    struct sigaction action{};
    action.sa_sigaction = explain_crash;
    action.sa_flags = SA_SIGINFO;
    sigaction(SIGSEGV, &action, &earlier_handler);
    return new Simulator;
  }();
  return *only;
}

ThreadState& this_thread() {
  thread_local ThreadState state;
  return state;
}

Stream& Simulator::stream(cudaStream_t handle) {
  return scheduler.find_stream(handle, this_thread().device);
}

Stream& Simulator::own_stream(cudaStream_t handle) {
  Stream& found = stream(handle);
  require(found.device == this_thread().device, cudaErrorInvalidResourceHandle);
  return found;
}

cudaError_t answer_even_if_lost(const std::function<void(Simulator&)>& call) {
  Simulator& machine = simulator();
  const std::scoped_lock lock(machine.mutex);
  try {
    require(machine.settings.has_driver, cudaErrorInsufficientDriver);
    require(machine.settings.devices > 0, cudaErrorNoDevice);
    call(machine);
    return cudaSuccess;
  } catch (const Fault& fault) {
    machine.ledger.report(fault);
    return this_thread().last_error = fault.code();
  } catch (const Refusal& refusal) {
    return this_thread().last_error = refusal.code;
  }
}

cudaError_t answer(const std::function<void(Simulator&)>& call) {
  return answer_even_if_lost([&](Simulator& machine) {
    require(machine.scheduler.lost() == cudaSuccess, machine.scheduler.lost());
    call(machine);
    require(machine.scheduler.lost() == cudaSuccess, machine.scheduler.lost());
  });
}

}  // namespace gpusim

extern "C" gpusim::Control* gpusim_control() {
  static gpusim::LedgerControl control;
  return &control;
}

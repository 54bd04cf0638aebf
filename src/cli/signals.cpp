#include "cli/signals.hpp"

#include <atomic>
#include <csignal>
#include <cstdint>
#include <ctime>

namespace thalweg::cli {
namespace {

/// `timeout` and `mpirun` send one signal twice in quick succession.
constexpr std::int64_t insistence_milliseconds = 1000;

/// Of the first signal, or 0.
std::atomic<std::int64_t> arrival;

extern "C" void on_interrupt(int number) {
  timespec time{};
  clock_gettime(CLOCK_MONOTONIC, &time);
  const std::int64_t now = 1 + 1000 * std::int64_t{time.tv_sec} + time.tv_nsec / 1'000'000;
  std::int64_t first = 0;
  if (!arrival.compare_exchange_strong(first, now) && now - first > insistence_milliseconds) {
    std::signal(number, SIG_DFL);
    std::raise(number);
  }
}

}  // namespace

void survive_failed_writes() {
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
}

void defer_interrupts() {
  struct sigaction action{};
  action.sa_handler = on_interrupt;
  action.sa_flags = SA_RESTART;
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
  // Under nohup it must go on being ignored.
  if (struct sigaction hangup{};
      sigaction(SIGHUP, nullptr, &hangup) == 0 && hangup.sa_handler != SIG_IGN) {
    sigaction(SIGHUP, &action, nullptr);
  }
}

bool was_interrupted() { return arrival.load(std::memory_order_relaxed) != 0; }

}  // namespace thalweg::cli

// The simulator's accounts: what ran, what exists, what was found, and what is to fail.
#pragma once

#include <array>
#include <map>
#include <string>

#include "control.hpp"
#include "fault.hpp"
#include "machine/memory.hpp"

namespace gpusim {

/// An error that a real device gives too, and that a sound program may provoke and handle.
struct Refusal {
  cudaError_t code;
};

inline void require(bool condition, cudaError_t code = cudaErrorInvalidValue) {
  if (!condition) {
    throw Refusal{code};
  }
}

class Ledger {
public:
  Ledger();

  Counts totals;

  void note_launch(const std::string& name, const Traffic& traffic);
  KernelCounts counts_of(std::string_view part) const;

  /// Whatever is opened and not closed by the end is a leak.
  void open(const void* object, std::string description);
  void close(const void* object);
  /// Throws Fault unless the object is open.
  void expect_open(const void* object, std::string_view what) const;

  bool order_failure(Failure what, std::int64_t n);
  /// Counts down to the failure that was ordered, and throws Refusal there.
  void pass(Failure what);

  /// Prints it, and remembers that the process has failed.
  void report(const Fault& fault);
  int forgive_faults();

  void report_leaks();
  void print_counts() const;

private:
  struct Order {
    std::int64_t remaining = 0;
    bool happened = false;
  };

  std::map<std::string, KernelCounts> kernels_;
  std::map<const void*, std::string> objects_;
  std::array<Order, 3> orders_;
  int faults_ = 0;
};

}  // namespace gpusim

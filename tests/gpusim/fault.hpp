// What the simulator finds wrong.
#pragma once

#include <driver_types.h>

#include <stdexcept>
#include <string>
#include <string_view>

namespace gpusim {

/// A bug in the program under test, or something in it that the simulator cannot run.
class Fault : public std::runtime_error {
public:
  /// `kind` is one of the names that docs/gpusim.md lists.
  Fault(std::string_view kind, const std::string& detail, cudaError_t code = cudaErrorLaunchFailure)
      : std::runtime_error(std::string(kind) + ": " + detail), code_(code) {}

  /// What the runtime answers.
  cudaError_t code() const { return code_; }

  /// The same fault, with the place where it happened.
  Fault at(const std::string& place) const { return {*this, place}; }

private:
  Fault(const Fault& fault, const std::string& place)
      : std::runtime_error(std::string(fault.what()) + "\n  " + place), code_(fault.code_) {}

  cudaError_t code_;
};

[[noreturn]] inline void unsupported(const std::string& what) { throw Fault("unsupported", what); }

}  // namespace gpusim

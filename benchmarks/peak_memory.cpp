#include "peak_memory.hpp"

#include <malloc.h>

#include <fstream>
#include <stdexcept>
#include <string>

namespace race {
namespace {

double high_water_bytes() {
  std::ifstream status("/proc/self/status");
  for (std::string word; status >> word;) {
    if (double kibibytes = 0; word == "VmHWM:" && status >> kibibytes) {
      return 1024 * kibibytes;
    }
  }
  throw std::runtime_error("the system does not tell the peak resident size");
}

}  // namespace

double peak_bytes_of(const std::function<void()>& work) {
  malloc_trim(0);
  // This lowers the mark to the present size.
  std::ofstream("/proc/self/clear_refs") << "5";
  const double before = high_water_bytes();
  work();
  return high_water_bytes() - before;
}

}  // namespace race

// The simulated machine, as the environment describes it.
#pragma once

#include <cstdint>
#include <cstdlib>

namespace gpusim {

inline std::int64_t from_environment(const char* name, std::int64_t fallback) {
  const char* const text = std::getenv(name);
  return text != nullptr ? static_cast<std::int64_t>(std::strtod(text, nullptr)) : fallback;
}

struct Settings {
  /// Every device has compute capability 8.0, and its limits.
  static constexpr int architecture = 80;
  static constexpr int multiprocessors = 4;
  static constexpr int threads_per_multiprocessor = 2048;
  static constexpr int default_shared_bytes = 48 << 10;
  static constexpr int most_shared_bytes = 163 << 10;

  bool has_driver = from_environment("GPUSIM_NO_DRIVER", 0) == 0;
  int devices = static_cast<int>(from_environment("GPUSIM_DEVICES", 1));
  std::size_t device_bytes = from_environment("GPUSIM_MEMORY", std::int64_t{2} << 30);
  std::uint64_t block_budget = from_environment("GPUSIM_BUDGET", 200'000'000);
  bool reports = from_environment("GPUSIM_REPORT", 0) != 0;
};

}  // namespace gpusim

#include "base/memory.hpp"

#include <fmt/core.h>
#include <sys/resource.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <optional>

#include "base/tokens.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail::cpu {
namespace {

/// Asking the kernel takes as long as clearing about a megabyte.
constexpr std::size_t worth_asking_bytes = std::size_t{64} << 20U;

/// What follows `key` on the first line of a file that starts with it.
std::string text_after(const std::string& path, std::string_view key) {
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) {
    if (line.starts_with(key)) {
      return line.substr(key.size());
    }
  }
  return {};
}

std::optional<double> bytes_after(const std::string& path, std::string_view key) {
  const std::string text = text_after(path, key);
  std::string_view rest = text;
  const std::optional<double> number = parse_real(take_word(rest));
  return number && take_word(rest) == "kB" ? 1024 * *number : number;
}

/// The least room in the process's control group and those above it. Cached files can make way.
double room_in_groups() {
  double room = HUGE_VAL;
  for (std::string group = text_after("/proc/self/cgroup", "0::") + '/';
       group.find('/') != std::string::npos;) {
    group.resize(group.rfind('/'));
    const std::string folder = "/sys/fs/cgroup" + group;
    room = std::min(room, bytes_after(folder + "/memory.max", "").value_or(HUGE_VAL) -
                              bytes_after(folder + "/memory.stat", "anon ").value_or(0));
  }
  return room;
}

double available_bytes() {
  double room =
      std::min(bytes_after("/proc/meminfo", "MemAvailable:").value_or(HUGE_VAL), room_in_groups()) +
      bytes_after("/proc/meminfo", "SwapFree:").value_or(0);
  if (rlimit limit{}; getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) {
    room = std::min(room, static_cast<double>(limit.rlim_cur) -
                              bytes_after("/proc/self/status", "VmSize:").value_or(0));
  }
  return std::max(room, 0.0);
}

std::string as_size(double bytes) {
  return bytes < 1e9 ? fmt::format("{:.1f} MB", bytes / 1e6)
                     : fmt::format("{:.2f} GB", bytes / 1e9);
}

}  // namespace

void require_memory(std::string_view what, std::size_t bytes) {
  if (bytes >= worth_asking_bytes && static_cast<double>(bytes) > available_bytes()) {
    throw OutOfMemory(describe_shortage(what, bytes));
  }
}

std::string describe_shortage(std::string_view what, std::size_t bytes) {
  const auto needed = static_cast<double>(bytes);
  const double in_use = bytes_after("/proc/self/status", "VmRSS:").value_or(0);
  return fmt::format(
      "out of memory: {} needs {}, and {} is left. With what is in use, the problem needs at least "
      "{}",
      what, as_size(needed), as_size(available_bytes()), as_size(in_use + needed));
}

}  // namespace thalweg::detail::cpu

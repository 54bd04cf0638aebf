// How much memory the machine can still give. Linux grants more than it has, and kills the process
// that touches it, so a failed allocation is no guide.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace thalweg::detail::cpu {

/// Throws OutOfMemory if `what` needs more than the system, the control group or the process's own
/// limit has left. Small amounts are not looked into.
void require_memory(std::string_view what, std::size_t bytes);

/// Returns the message for such a shortage: what is needed, what is in use, and what is left.
std::string describe_shortage(std::string_view what, std::size_t bytes);

}  // namespace thalweg::detail::cpu

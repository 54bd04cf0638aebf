// The command: turns requests into replies, and exceptions into exit statuses.
#include <algorithm>
#include <iostream>
#include <new>
#include <span>
#include <string_view>

#include "cli/commands.hpp"
#include "cli/json.hpp"
#include "thalweg/error.hpp"

namespace thalweg::cli {
namespace {

Reply answer(int argc, const char* const* argv) {
  const auto failure = [&](ExitStatus status, const std::string& message) {
    // The arguments may be what failed, so they are searched afresh.
    const bool json = std::ranges::any_of(std::span(argv, argc),
                                          [](std::string_view word) { return word == "--json"; });
    const std::string_view name = status == bad_input ? "invalid_input" : "resource_failure";
    return Reply{status, json ? error_to_json(name, message) : "", message};
  };
  try {
    const Arguments arguments = parse_arguments({argv + std::min(argc, 1), argv + argc});
    return std::visit([&](const auto& request) { return run(request, arguments.json); },
                      arguments.request);
  } catch (const InvalidInput& error) {
    return failure(bad_input, error.what());
  } catch (const std::bad_alloc&) {
    return failure(resource_failure, "out of memory");
  } catch (const std::exception& error) {
    return failure(resource_failure, error.what());
  }
}

}  // namespace
}  // namespace thalweg::cli

int main(int argc, char** argv) {
  const thalweg::cli::Reply reply = thalweg::cli::answer(argc, argv);
  std::cout << reply.text << std::flush;
  if (!reply.complaint.empty()) {
    std::cerr << "thalweg: " << reply.complaint << '\n';
  }
  if (!std::cout) {
    std::cerr << "thalweg: writing to standard output failed\n";
    return thalweg::cli::resource_failure;
  }
  return reply.status;
}

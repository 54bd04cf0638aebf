// The command: turns requests into replies, and exceptions into exit statuses.
#include <algorithm>
#include <iostream>
#include <new>
#include <span>
#include <string_view>

#include "cli/console.hpp"
#include "cli/outputs.hpp"
#include "cli/signals.hpp"
#include "thalweg/error.hpp"

namespace thalweg::cli {
namespace {

/// With --mpi this starts MPI in `world`, which must last until the reply has been printed.
Reply answer(int argc, const char* const* argv, std::optional<MpiWorld>& world) {
  // The arguments may be what fails, so these two flags are looked for apart.
  const auto has_flag = [&](std::string_view flag) {
    return std::ranges::count(std::span(argv, argc), flag) > 0;
  };
  const auto failure = [&](ExitStatus status, const std::string& message) {
    const std::string_view name = status == bad_input ? "invalid_input" : "resource_failure";
    return Reply{status, has_flag("--json") ? error_to_json(name, message) : "", message};
  };
  try {
    if (has_flag("--mpi") && world.emplace().rank() != 0) {
      Console::instance().silence();
    }
    const Request request = parse_arguments({argv + std::min(argc, 1), argv + argc});
    Console::instance().show("reading");
    if (const auto* const solve = std::get_if<SolveRequest>(&request);
        solve != nullptr && solve->mpi) {
      if (!world) {
        throw InvalidInput("--mpi takes no value");
      }
      return run_over_ranks(*solve, *world);
    }
    const auto check_and_run = [](const auto& one) {
      if constexpr (requires { one.inputs(); }) {
        check_outputs(one, one.inputs());
      }
      return run(one);
    };
    return std::visit(check_and_run, request);
  } catch (const InvalidInput& error) {
    return failure(bad_input, error.what());
  } catch (const std::bad_alloc& error) {
    const std::string message = error.what();
    return failure(resource_failure, message.starts_with("std::") ? "out of memory" : message);
  } catch (const std::exception& error) {
    return failure(resource_failure, error.what());
  }
}

}  // namespace
}  // namespace thalweg::cli

int main(int argc, char** argv) {
  thalweg::cli::survive_failed_writes();
  std::optional<thalweg::MpiWorld> world;
  const thalweg::cli::Reply reply = thalweg::cli::answer(argc, argv, world);
  thalweg::cli::Console::instance().hide();
  if (world && world->rank() != 0) {
    return reply.status;
  }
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

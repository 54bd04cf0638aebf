// Carries out each kind of request.
#pragma once

#include <string>

#include "cli/requests.hpp"
#include "thalweg/ranks.hpp"

namespace thalweg::cli {

struct Reply {
  ExitStatus status = success;
  /// For standard output.
  std::string text;
  /// For standard error, if not empty.
  std::string complaint{};
};

Reply run(const SolveRequest& request, bool json);
/// Every rank calls it, and the first gets the text.
Reply run_over_ranks(const SolveRequest& request, const MpiWorld& world, bool json);
Reply run(const MinimizeRequest& request, bool json);
Reply run(const LstsqRequest& request, bool json);
Reply run(const FitRequest& request, bool json);
Reply run(const SweepRequest& request, bool json);
Reply run(const InspectRequest& request, bool json);
Reply run(const GenerateRequest& request, bool json);
Reply run(const DevicesRequest& request, bool json);
Reply run(const TextRequest& request, bool json);

}  // namespace thalweg::cli

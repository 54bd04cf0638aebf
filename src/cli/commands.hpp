// Carries out each kind of request.
#pragma once

#include <string>

#include "cli/requests.hpp"
#include "thalweg/batch.hpp"
#include "thalweg/ranks.hpp"

namespace thalweg::cli {

/// What the command prints when it ends, and its exit status.
struct Reply {
  ExitStatus status = success;
  /// This goes to standard output.
  std::string text;
  /// This goes to standard error, unless it is empty.
  std::string complaint{};
};

Reply run(const SolveRequest& request);
Reply run(const MinimizeRequest& request);
Reply run(const LstsqRequest& request);
Reply run(const FitRequest& request);
Reply run(const SweepRequest& request);
Reply run(const InspectRequest& request);
Reply run(const GenerateRequest& request);
Reply run(const DevicesRequest& request);
Reply run(const TextRequest& request);

/// Runs solve --mpi. Every rank calls it, and only the reply of rank 0 has text.
Reply run_over_ranks(const SolveRequest& request, const MpiWorld& world);

/// Runs solve or lstsq on a stack of matrices.
Reply run_stack(const SystemRequest& request, const Stack<double>& stack, Task task);

}  // namespace thalweg::cli

// The contenders in races to a solution, whose times include their set-up.
#pragma once

#include <cmath>
#include <memory>

#include "contest.hpp"
#include "petsc.hpp"

namespace race {

struct Entrant {
  Contender contender;
  /// Of the last solve.
  std::shared_ptr<Index> steps = std::make_shared<Index>();
  /// These are from try_out(). The time is infinite if the answer was wrong.
  double megabytes = 0;
  double trial_seconds = HUGE_VAL;
};

struct PeerSettings {
  std::string name;
  /// The fastest of these, in a trial, goes on to the race.
  std::vector<std::string> options;
  bool is_multigrid = true;
};

/// Completes the options for so many rows from the `first` on.
void fit_to_rows(const Problem& problem, Index first, Index rows, thalweg::Options& options);

Entrant thalweg_entrant(const Problem& problem, const std::string& name, thalweg::Options options);

/// CHOLMOD with its defaults.
Entrant cholmod_entrant(const Problem& problem);

/// Whether a sparse Cholesky factorisation might take less than so many seconds. One that cannot
/// is not tried, since it could not be stopped.
bool may_factorize_within(const Problem& problem, double seconds);

/// Runs it once, measures its memory on all ranks and checks its answer. It throws if that is
/// wrong, unless it `may_fail`.
void try_out(Entrant& entrant, const Problem& problem, bool may_fail = false);

/// Returns the fastest of a peer's settings. If there is a limit, each is given up after it.
Entrant best_of(const PeerSettings& peer, const PetscSystem& system, const Problem& problem,
                double most_seconds = HUGE_VAL);

/// A virtual machine may give free pages back to its host, and is then slow to touch them again.
/// That favours whoever runs just after a contender that has freed as much, unless all begin like
/// this.
void touch_memory_first(Entrant& entrant);

std::vector<double> race_entrants(const std::vector<Entrant>& entrants);

}  // namespace race

// Estimates a run's convergence rate and its remaining time, for the progress line.
#pragma once

#include <string>
#include <vector>

#include "thalweg/result.hpp"

namespace thalweg::cli {

class Pace {
public:
  Pace(Task task, const Options& options);

  void add(const Iteration& step);
  bool has_begun() const { return least_ > 0; }

  /// Returns text with the iteration, the residual, the speed and the time left. Each call records
  /// the state at `seconds`, and the estimate comes from the later half of those records.
  std::string describe(double seconds);

private:
  struct Mark {
    double seconds;
    Index steps;
    /// This is -log10 of the smallest gradient norm so far.
    double digits;
  };

  Task task_;
  double rtol_;
  double atol_;
  double max_iterations_;
  double max_seconds_;
  double target_ = 0;
  double least_ = 0;
  Iteration latest_;
  std::vector<Mark> marks_;
};

/// Formats a time as, for example, "0.25 s" or "3 min 20 s".
std::string as_duration(double seconds);

}  // namespace thalweg::cli

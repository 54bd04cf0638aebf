// How a run stands, and how long it is likely to go on.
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

  /// The step, the residual, the rate and the time left. It learns the pace from being asked.
  std::string describe(double seconds);

private:
  struct Mark {
    double seconds;
    Index steps;
    /// Of the least norm so far.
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

/// Such as "0.25 s" or "3 min 20 s".
std::string as_duration(double seconds);

}  // namespace thalweg::cli

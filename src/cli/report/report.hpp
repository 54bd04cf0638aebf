// Composes the page that --report writes, for one run, a batch or a sweep.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "cli/report/fitted_model.hpp"
#include "cli/text_table.hpp"
#include "thalweg/batch.hpp"

namespace thalweg::cli {

/// The members' histories are drawn only for a batch of at most this many.
inline constexpr Index most_drawn_runs = 16;

/// One run, with its history.
struct Trace {
  Result result;
  /// The iterates, which are recorded only if there are two unknowns.
  std::vector<Point> path{};
  std::string label{};
};

/// What can be drawn of the problem itself: its objective or its model. Either may be null.
struct Scenery {
  Surface surface{};
  std::shared_ptr<const FittedModel> model{};
};

/// The labels of a batch of fits: the grouping column, its value for each group, and the
/// parameters.
struct MemberNames {
  std::string heading;
  std::vector<std::string> groups;
  std::vector<std::string> parameters;
};

/// `command` is the command line, and `names` are those of the items of x, if they have any.
std::string report_on_run(const std::string& command, const Trace& trace, const Scenery& scenery,
                          const std::vector<std::string>& names, std::span<const double> x);

/// The model of a batch of fits. Group k has its rows from offsets[k] up to offsets[k + 1].
struct GroupScenery {
  std::shared_ptr<const FittedModel> model{};
  std::span<const Index> offsets{};
};

std::string report_on_batch(const std::string& command, const BatchResult& result,
                            const Rows& members, const GroupScenery& scenery,
                            const MemberNames& names, std::span<const double> x);

/// `table` has a row for each run, including those that were refused and have no trace.
std::string report_on_sweep(const std::string& command, std::span<const Trace> traces,
                            const Rows& table, const Scenery& scenery,
                            const std::vector<std::string>& names);

}  // namespace thalweg::cli

// Fills in a BatchResult from what its members came to.
#pragma once

#include <functional>
#include <vector>

#include "control/termination.hpp"
#include "thalweg/batch.hpp"

namespace thalweg::detail {

/// Sets the status, the message, the warning and the iterations of the summary from the members.
void sum_up(BatchResult& result);

/// Returns the outcome of a member that had not begun when the batch ended with this status.
Member unstarted_member(Status status);

/// The result of a member whose input rules out a run. Its figures are NaN.
Result refused_member(Termination why);

/// Stores a member's own Result in a batch, whose lists must have their full lengths already.
void take_result(Index member, Result own, BatchResult& batch);

/// Storage for the members' histories. A kernel cannot grow an array, so a batch that keeps
/// histories is run twice, and the first run counts the iterations.
class HistoryRoom {
public:
  /// Makes room for the members of the first run for which has_history(member) is true.
  HistoryRoom(const std::vector<Member>& counted, const std::function<bool(Index)>& has_history);

  const Index* offsets() const { return offsets_.data(); }
  Iteration* steps() { return steps_.data(); }
  std::vector<std::vector<Iteration>> split() const;

private:
  std::vector<Index> offsets_{0};
  std::vector<Iteration> steps_;
};

}  // namespace thalweg::detail

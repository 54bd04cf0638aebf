// Fills in a BatchResult from what its members came to.
#pragma once

#include <functional>
#include <vector>

#include "base/range.hpp"
#include "thalweg/batch.hpp"

namespace thalweg::detail {

/// Sets the status, the message and the steps of the summary, from the members.
void sum_up(BatchResult& result);

/// For a member that had not begun when time ran out.
Member unstarted_member();
void mark_unstarted(const std::vector<Range>& ranges, BatchResult& batch);

/// Puts a member's own Result into a batch's, whose lists have their full lengths.
void take_result(Index member, Result own, BatchResult& batch);

/// A kernel cannot grow a history. So a batch that wants them is run twice, first to count the
/// steps.
class HistoryRoom {
public:
  explicit HistoryRoom(const std::vector<Member>& counted);

  const Index* offsets() const { return offsets_.data(); }
  Iteration* steps() { return steps_.data(); }
  std::vector<std::vector<Iteration>> split(const std::vector<Member>& members) const;

private:
  std::vector<Index> offsets_{0};
  std::vector<Iteration> steps_;
};

}  // namespace thalweg::detail

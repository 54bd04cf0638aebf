// Batches of small problems on the CPU.
#pragma once

#include <algorithm>
#include <atomic>

#include "base/threads.hpp"
#include "common/batch_share.hpp"
#include "common/fit_job.hpp"
#include "common/member_job.hpp"

namespace thalweg::detail::cpu {

/// Solves the share's members, until all are done or time is up.
template <class T>
void solve_members(const MemberJob<T>& job, BatchShare& share);

/// Runs batched Levenberg-Marquardt on the share's members, until all are done or time is up.
void fit_members(const FitJob& job, BatchShare& share);

/// Schedules a share's members dynamically over threads. Each thread calls make_worker() once, and
/// then calls the result with one run of `length` members after another, until none is left or time
/// is up. `work` is the approximate cost of a member, in matrix entries.
template <class MakeWorker>
void deal_out(BatchShare& share, Index length, Index work, const MakeWorker& make_worker) {
  const Range all = share.members;
  const Index runs = (all.size() + length - 1) / length;
  const int threads = static_cast<int>(
      std::clamp<Index>(runs, 1, useful_threads(all.size() * work, share.threads)));
  std::atomic<Index> next = all.first;
  for_each_part(threads, [&](int /*part*/) {
    auto worker = make_worker();
    while (!share.is_late()) {
      const Index first = next.fetch_add(length);
      if (first >= all.end) {
        return;
      }
      worker(Range{first, std::min(first + length, all.end)});
    }
  });
  share.members.first = std::min<Index>(next, all.end);
}

}  // namespace thalweg::detail::cpu

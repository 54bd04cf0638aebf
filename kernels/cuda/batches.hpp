// Batches of small problems on the current GPU.
#pragma once

#include "common/batch_share.hpp"
#include "common/fit_job.hpp"
#include "common/member_job.hpp"

namespace thalweg::detail::cuda {

/// Runs batched CG on the share's members, until all are done or time is up.
template <class T>
void solve_members(const MemberJob<T>& job, MemberMemory memory, BatchShare& share);

/// Runs batched Levenberg-Marquardt on the share's members, until all are done or time is up.
void fit_members(const FitJob& job, BatchShare& share);

}  // namespace thalweg::detail::cuda

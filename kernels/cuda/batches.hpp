// Batches of small problems on the current GPU.
#pragma once

#include "common/batch_share.hpp"
#include "common/fit_job.hpp"
#include "common/member_job.hpp"

namespace thalweg::detail::cuda {

template <class T>
void solve_members(const MemberJob<T>& job, MemberMemory memory, BatchShare& share);

void fit_members(const FitJob& job, BatchShare& share);

}  // namespace thalweg::detail::cuda

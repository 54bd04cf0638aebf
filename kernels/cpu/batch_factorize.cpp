// Batched Cholesky and QR on the CPU, with a member in each SIMD lane.
#include "common/batched_factorization.hpp"
#include "cpu/batch_teams.hpp"

namespace thalweg::detail::cpu {

template <class T>
void factorize_members(const MemberJob<T>& given, BatchShare& share) {
  MemberJob<T> job = given;
  job.shape.keeps_triangle = job.shape.dense && !job.shape.least_squares;
  if (simd_level() == SimdLevel::avx512) {
    solve_by<BatchedFactorization, Across<T, 64>>(job, share);
  } else {
    solve_by<BatchedFactorization, Across<T, 32>>(job, share);
  }
}

template void factorize_members(const MemberJob<float>&, BatchShare&);
template void factorize_members(const MemberJob<double>&, BatchShare&);

}  // namespace thalweg::detail::cpu

// Batched CG on the CPU.
#include "common/batched_cg.hpp"
#include "cpu/batch_teams.hpp"

namespace thalweg::detail::cpu {

template <class T>
void solve_members(const MemberJob<T>& job, BatchShare& share) {
  const MemberShape& shape = job.shape;
  const bool fills_lanes =
      (shape.dense || shape.bands > 0) && shape.line_length() >= tuning::shortest_line_within;
  const Index bytes_across =
      MemberLayout(shape, 1).size * Index{sizeof(typename Across<T, 32>::Item)};
  if (shape.is_factorised) {
    factorize_members(job, share);
  } else if (!fills_lanes && bytes_across <= tuning::most_bytes_across) {
    solve_by<BatchedCg, Across<T, 32>>(job, share);
  } else if (simd_level() == SimdLevel::avx512) {
    solve_by<BatchedCg, Within<T, 64>>(job, share);
  } else {
    solve_by<BatchedCg, Within<T, 32>>(job, share);
  }
}

template void solve_members(const MemberJob<float>&, BatchShare&);
template void solve_members(const MemberJob<double>&, BatchShare&);

}  // namespace thalweg::detail::cpu

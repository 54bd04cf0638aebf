// Batched Cholesky and QR: a team factorises small systems or least-squares problems, and refines
// their solutions under the same checks as batched CG. A solve with the factor counts as an
// iteration.
#pragma once

#include "common/member_factor.hpp"
#include "common/member_refinement.hpp"

namespace thalweg::detail {

template <class Team, class T>
class BatchedFactorization : RefinedMembers<Team, T> {
  using Base = RefinedMembers<Team, T>;
  using Scalar = typename Team::Scalar;
  using Base::per_lane, Base::clear, Base::totals, Base::lanes, Base::e, Base::p, Base::q, Base::r,
      Base::d, Base::u, Base::is_least_squares, Base::prefetch_some, Base::store, Base::job_,
      Base::matrix_, Base::items_, Base::x_, Base::runs_, Base::inverse_curvature_;

public:
  /// The arguments, and those of run(), are as in BatchedCg.
  THALWEG_HOST_DEVICE BatchedFactorization(const MemberJob<T>& job, const MemberLayout& layout,
                                           T* memory)
      : Base(job, layout, memory), factor_(job.shape, layout, memory) {}

  template <class Perform>
  THALWEG_HOST_DEVICE void run(Index first, const Perform& perform) {
    Base::begin(first, perform);
    perform([&] { factorize(); });
    perform([&] { estimate_condition(); });
    Base::refine(perform, [&] { solve_for_correction(); });
    store();
  }

private:
  THALWEG_HOST_DEVICE void prefetch() { prefetch_some(Base::short_parts()); }

  THALWEG_HOST_DEVICE void factorize() {
    const auto between = [&] { prefetch(); };
    if (is_least_squares()) {
      factor_.orthogonalize(matrix_, between);
    } else {
      factor_.factorize(matrix_, between);
    }
  }

  /// Estimates the reciprocal of the least eigenvalue of L L' scaled to a unit diagonal, by solving
  /// for the signs that make the solution grow most (Cline, Moler, Stewart and Wilkinson, 1979). A
  /// member whose factorisation has broken down is ended, and so deferred.
  THALWEG_HOST_DEVICE void estimate_condition() {
    Team::each(items_, [&](int k) { Team::scalar(e(), k) = 1 / Team::root(Team::scalar(d(), k)); });
    clear(q(), items_);
    factor_.solve_lower(q(), p(), [&](int j, Scalar left) {
      prefetch();
      const Scalar size = Team::scalar(e(), j);
      return left < 0 ? left - size : left + size;
    });
    inverse_curvature_ = totals(items_, [&](int k) {
                           return Both<Scalar>{Team::scalar(p(), k) * Team::scalar(p(), k), {}};
                         }).first;
    for (int l = 0; l < lanes; ++l) {
      if (!std::isfinite(Team::lane(inverse_curvature_, l)) && runs_[l].b_norm > 0) {
        runs_[l].end(Status::stagnated);
      }
    }
  }

  /// Leaves x plus the solution for the true residual in e.
  THALWEG_HOST_DEVICE void solve_for_correction() {
    if (is_least_squares()) {
      factor_.project(u(), items_, q());
    } else {
      factor_.solve_lower(r(), q(), [&](int /*j*/, Scalar left) {
        prefetch();
        return left;
      });
    }
    factor_.solve_upper(q(), p());
    const Scalar is_running = per_lane([&](int l) { return runs_[l].has_ended ? 0 : 1; });
    Team::each(items_, [&](int k) {
      const Scalar item = Team::scalar(x_, k);
      Team::scalar(e(), k) = is_running > 0 ? item + Team::scalar(p(), k) : item;
    });
    for (BatchedCgState<T>& run : runs_) {
      run.cg.iterations = 1;
      run.cg.halted = target_met;
    }
  }

  MemberFactor<Team, T> factor_;
};

}  // namespace thalweg::detail

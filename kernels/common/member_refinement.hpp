// The iterative refinement that batched CG and the batched factorisations share: every correction
// to x is judged by the true residual, and every outcome is reviewed.
#pragma once

#include "common/member_residuals.hpp"

namespace thalweg::detail {

template <class Team, class T>
class RefinedMembers : protected VerifiedMembers<Team, T> {
protected:
  using Base = VerifiedMembers<Team, T>;
  using Scalar = typename Team::Scalar;
  using Item = typename Team::Item;
  using Base::any, Base::per_lane, Base::lanes, Base::epsilon, Base::e, Base::is_least_squares,
      Base::load, Base::prepare_preconditioner, Base::screen, Base::verify, Base::job_,
      Base::items_, Base::x_, Base::is_spoilt_, Base::first_, Base::starts_at_zero_, Base::unit_,
      Base::runs_;

  THALWEG_HOST_DEVICE RefinedMembers(const MemberJob<T>& job, const MemberLayout& layout, T* memory)
      : Base(job, layout, memory) {}

  /// Loads and screens one member in each lane, starting with member `first`.
  template <class Perform>
  THALWEG_HOST_DEVICE void begin(Index first, const Perform& perform) {
    first_ = first;
    prefetched_ = 0;
    inverse_curvature_ = Scalar{};
    perform([&] {
      load([&] { prefetch_some(short_parts()); });
      prepare_preconditioner();
    });
    perform([&] { screen(); });
  }

  /// Calls correct(), which must leave a new iterate in e, until every lane has ended.
  template <class Perform, class Correct>
  THALWEG_HOST_DEVICE void refine(const Perform& perform, const Correct& correct) {
    for (bool is_start = true;; is_start = false) {
      perform([&] { check(is_start); });
      if (!any([&](int l) { return !runs_[l].has_ended; })) {
        break;
      }
      perform(correct);
    }
    for (int l = 0; l < lanes; ++l) {
      runs_[l].review(job_.options, job_.shape, Team::lane(inverse_curvature_, l));
    }
  }

  /// The parts in which the next members' input is fetched: one in each iteration of CG, or one in
  /// each of the short steps of a factorisation.
  static constexpr int long_parts = 16;
  THALWEG_HOST_DEVICE int short_parts() const { return 4 * job_.shape.columns; }

  /// Prefetches one of so many parts of the next members' input, so that it arrives while the
  /// current members are solved.
  THALWEG_HOST_DEVICE void prefetch_some(int parts) {
    constexpr Index line = 64 / sizeof(T);
    const Index stride = job_.shape.stride;
    if (prefetched_ >= lanes * stride || first_ + 2 * Index{lanes} > job_.count) {
      return;
    }
    const auto fetch = [&](const T* all, Index member_stride, Index first, Index end) {
      for (Index k = first; k < end && k < lanes * member_stride; k += line) {
        Team::prefetch(all + (first_ + lanes) * member_stride + k);
      }
    };
    if (prefetched_ == 0) {
      fetch(job_.b, job_.b_stride, 0, lanes * job_.b_stride);
      fetch(job_.x, job_.shape.columns, 0, lanes * job_.shape.columns);
      part_ = (lanes * stride / (parts * line) + 1) * line;
    }
    fetch(job_.values, stride, prefetched_, prefetched_ + part_);
    prefetched_ += part_;
  }

  THALWEG_HOST_DEVICE void record(int l) {
    if (job_.history == nullptr || first_ + l >= job_.count || !Team::is_leader()) {
      return;
    }
    const Iteration state = runs_[l].state(is_least_squares());
    const Index place = job_.history_offsets[first_ + l] + state.number;
    if (place < job_.history_offsets[first_ + l + 1]) {
      job_.history[place - job_.history_offsets[0]] = state;
    }
  }

  THALWEG_HOST_DEVICE void store() {
    is_spoilt_ = any([&](int l) {
      return runs_[l].status != Status::converged || runs_[l].verdict != Verdict::stands;
    });
    for (int l = 0; l < lanes && first_ + l < job_.count; ++l) {
      if (!job_.options.keeps_x && runs_[l].defect == Defect::none &&
          runs_[l].verdict == Verdict::stands) {
        T* const target = job_.x + (first_ + l) * job_.shape.columns;
        const T factor = 1 / Team::lane(unit_, l);
        Team::each(job_.shape.columns, [&](Index i) { target[i] = x_[i * lanes + l] * factor; });
      }
      if (Team::is_leader()) {
        job_.outcomes[first_ + l] = runs_[l].outcome(is_least_squares());
      }
    }
  }

  /// It is as in MemberRun.
  Scalar inverse_curvature_{};

private:
  /// Recomputes the true residual, either of the starting x or of the iterate that is in e. That
  /// iterate becomes x if BatchedCgState::judge() accepts it.
  THALWEG_HOST_DEVICE void check(bool is_start) {
    MemberResiduals residuals[lanes];
    verify(is_start ? x_ : e(), !is_start || !starts_at_zero_, residuals);
    if (is_start) {
      for (int l = 0; l < lanes; ++l) {
        runs_[l].current = residuals[l];
        // lstsq() drops a start whose rounding would swamp b.
        if (is_least_squares() && std::sqrt(epsilon) * residuals[l].x_norm > runs_[l].b_norm) {
          runs_[l].end(Status::stagnated);
        }
        runs_[l].look(job_.options);
        record(l);
      }
      return;
    }
    const Scalar takes = per_lane([&](int l) {
      const bool was_running = !runs_[l].has_ended;
      const bool is_taken = runs_[l].judge(residuals[l], job_.options);
      // A solve with a factor has no recurrence to record.
      if (was_running && job_.shape.is_factorised) {
        runs_[l].cg.iterations = 0;
        record(l);
      }
      return is_taken ? 1 : 0;
    });
    Team::each(items_, [&](int k) {
      Team::item(x_, k) = takes > 0 ? Item{Team::item(e(), k)} : Item{Team::item(x_, k)};
    });
  }

  Index prefetched_ = 0;
  Index part_ = 0;
};

}  // namespace thalweg::detail

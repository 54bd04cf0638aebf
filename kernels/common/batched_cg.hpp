// Batched CG: a team solves small linear systems or least-squares problems from start to finish,
// restarts included. team.hpp says what a team is.
//
// The members in a team's SIMD lanes iterate in lockstep. A member that has halted takes steps of
// length zero, and nothing passes between lanes, so no member's result depends on the others.
#pragma once

#include "base/mix_bits.hpp"
#include "common/member_residuals.hpp"

namespace thalweg::detail {

template <class Team, class T>
class BatchedCg : VerifiedMembers<Team, T> {
  using Base = VerifiedMembers<Team, T>;
  using Scalar = typename Team::Scalar;
  using Item = typename Team::Item;
  using Base::any, Base::per_lane, Base::clear, Base::totals, Base::lanes, Base::epsilon, Base::e,
      Base::p, Base::q, Base::r, Base::d, Base::weights, Base::u, Base::is_least_squares,
      Base::load, Base::prepare_preconditioner, Base::screen, Base::verify, Base::job_,
      Base::matrix_, Base::items_, Base::b_items_, Base::x_, Base::is_spoilt_, Base::first_,
      Base::starts_at_zero_, Base::unit_, Base::runs_;

public:
  /// `memory` must have room for layout.size numbers for each lane.
  THALWEG_HOST_DEVICE BatchedCg(const MemberJob<T>& job, const MemberLayout& layout, T* memory)
      : Base(job, layout, memory) {}

  /// Solves one member in each lane, starting with member `first`. Each phase of the work is passed
  /// to `perform`, which lets the CPU compile it for the best instruction set.
  template <class Perform>
  THALWEG_HOST_DEVICE void run(Index first, const Perform& perform) {
    first_ = first;
    prefetched_ = 0;
    inverse_curvature_ = Scalar{};
    perform([&] {
      load();
      prepare_preconditioner();
    });
    perform([&] { screen(); });
    for (bool is_start = true;; is_start = false) {
      perform([&] { check(is_start); });
      if (!any([&](int l) { return !runs_[l].has_ended; })) {
        break;
      }
      perform([&] { solve_for_correction(); });
    }
    for (int l = 0; l < lanes; ++l) {
      runs_[l].review(job_.options, job_.shape, Team::lane(inverse_curvature_, l));
    }
    if (any([&](int l) { return runs_[l].verdict == Verdict::needs_probe; })) {
      perform([&] { probe(); });
    }
    store();
  }

private:
  /// Recomputes the true residual, either of the starting x or of the iterate that CG has left in
  /// e. That iterate becomes x if BatchedCgState::judge() accepts it.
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
    const Scalar takes =
        per_lane([&](int l) { return runs_[l].judge(residuals[l], job_.options) ? 1 : 0; });
    Team::each(items_, [&](int k) {
      Team::item(x_, k) = takes > 0 ? Item{Team::item(e(), k)} : Item{Team::item(x_, k)};
    });
  }

  /// Sets each item k of r to update(k). Returns r'r, which is weighted for least squares, and r'z.
  template <class Update>
  THALWEG_HOST_DEVICE Both<Scalar> update_residual(const Update& update) {
    T* const residual = r();
    const T* const inverse_diagonal = d();
    const T* const weight = weights();
    const auto pass = [&](bool is_weighted) {
      return totals(items_, [=](int k) {
        const Item item = update(k);
        Team::item(residual, k) = item;
        const Item square = item * item;
        return Both<Item>{is_weighted ? square * Team::item(weight, k) : square,
                          square * Team::item(inverse_diagonal, k)};
      });
    };
    return is_least_squares() ? pass(true) : pass(false);
  }

  THALWEG_HOST_DEVICE void restart() {
    for (BatchedCgState<T>& run : runs_) {
      run.restart(job_.options);
    }
    const Scalar scale = per_lane([&](int l) { return runs_[l].scale; });
    clear(e(), items_);
    begin_cg([&](int k) -> Item { return scale > 0 ? Team::item(r(), k) * scale : Item{}; });
  }

  /// Starts CG with the residual whose item k is residual(k).
  template <class Residual>
  THALWEG_HOST_DEVICE void begin_cg(const Residual& residual) {
    clear(p(), items_);
    growth_ = Scalar{};
    const Both<Scalar> sums = update_residual(residual);
    for (int l = 0; l < lanes; ++l) {
      runs_[l].cg.take_residual(Team::lane(sums.first, l), Team::lane(sums.second, l));
      runs_[l].traits.first_r_z = runs_[l].cg.r_z;
    }
  }

  /// Sets q = A p, or q = A'A p for least squares, and returns p'q.
  THALWEG_HOST_DEVICE Scalar multiply_direction() {
    if (!is_least_squares()) {
      return matrix_.multiply_and_dot(p(), q());
    }
    matrix_.multiply(false, p(), u());
    matrix_.multiply(true, u(), q());
    const auto square = [image = u()](int k) {
      return Both<Item>{Team::item(image, k) * Team::item(image, k), {}};
    };
    return totals(b_items_, square).first;
  }

  /// Prefetches a part of the next members' input, so that it arrives during the first iterations
  /// of the current members.
  THALWEG_HOST_DEVICE void prefetch_some() {
    constexpr Index parts = 16;
    if (prefetched_ == parts || first_ + 2 * Index{lanes} > job_.count) {
      return;
    }
    const auto part_of = [&](const T* all, Index stride) {
      constexpr Index line = 64 / sizeof(T);
      const Index length = (lanes * stride + parts - 1) / parts;
      for (Index k = prefetched_ * length; k < (prefetched_ + 1) * length && k < lanes * stride;
           k += line) {
        Team::prefetch(all + (first_ + lanes) * stride + k);
      }
    };
    part_of(job_.values, job_.shape.stride);
    part_of(job_.b, job_.b_stride);
    part_of(job_.x, job_.shape.columns);
    ++prefetched_;
  }

  THALWEG_HOST_DEVICE void iterate(bool is_probe) {
    T* const correction = e();
    T* const direction = p();
    const T* const product = q();
    const T* const residual = r();
    const T* const inverse_diagonal = d();
    const auto is_running = [&](int l) { return runs_[l].cg.halted == running; };

    // p = z + beta p
    const Scalar beta = per_lane([&](int l) { return is_running(l) ? runs_[l].cg.beta() : 0; });
    Team::each(items_, [=, factor = beta - Item{}](int k) {
      const Item z = Team::item(inverse_diagonal, k) * Team::item(residual, k);
      Team::item(direction, k) = Team::multiply_add(factor, Item{Team::item(direction, k)}, z);
    });

    const Scalar curvature = multiply_direction();
    prefetch_some();

    // e += t p and r -= t q, then the stopping tests
    const Scalar t = per_lane([&](int l) {
      CgState& cg = runs_[l].cg;
      cg.p_a_p = Team::lane(curvature, l);
      return is_running(l) && cg.breakdown() == running ? cg.step_length() : 0;
    });
    // p'M p = growth r'z, and t = r'z / p'A p.
    growth_ = 1 + beta * growth_;
    const Scalar inverse = t * growth_;
    inverse_curvature_ = inverse > inverse_curvature_ ? inverse : inverse_curvature_;
    const Both<Scalar> sums = update_residual([=, forward = t - Item{}, back = Item{} - t](int k) {
      Team::item(correction, k) = Team::multiply_add(forward, Item{Team::item(direction, k)},
                                                     Item{Team::item(correction, k)});
      return Team::multiply_add(back, Team::item(product, k), Team::item(residual, k));
    });
    for (int l = 0; l < lanes; ++l) {
      if (is_running(l) &&
          runs_[l].cg.finish_step(Team::lane(sums.first, l), Team::lane(sums.second, l)) &&
          !is_probe) {
        runs_[l].note_step(job_.shape.order());
        record(l);
      }
    }
  }

  /// Restarts CG from the true residual, iterates until every lane has halted, and leaves the new
  /// iterate in e.
  THALWEG_HOST_DEVICE void solve_for_correction() {
    restart();
    while (any([&](int l) { return runs_[l].cg.halted == running; })) {
      iterate(false);
    }
    const Scalar unscale =
        per_lane([&](int l) { return runs_[l].has_ended ? 0 : 1 / runs_[l].scale; });
    Team::each(items_, [&](int k) {
      Team::item(e(), k) = Team::item(x_, k) + Team::item(e(), k) * unscale;
    });
  }

  /// Runs CG on A e = 0 from a random e, for the members that need it. What is left of e lies along
  /// eigenvectors that a residual cannot see, and then the member is deferred.
  THALWEG_HOST_DEVICE void probe() {
    constexpr bool is_single = sizeof(T) == sizeof(float);
    // These are the squares of the residual's reduction, and of the part of e that may be left.
    constexpr double reduction = is_single ? 1e-11 : 1e-16;
    constexpr double negligible = is_single ? 1e-7 : 1e-8;
    const T* const inverses = is_least_squares() ? weights() : d();
    Team::each(job_.shape.columns * lanes, [&](int k) {
      // Sizes between 1 and 2 keep e from being nearly orthogonal to a unit vector.
      const double random = 2 * uniform_from(k / lanes) - 1;
      p()[k] = static_cast<T>(random + std::copysign(1.0, random)) * std::sqrt(inverses[k]);
    });
    Team::each(items_, [&](int k) { Team::item(e(), k) = Team::item(p(), k); });
    multiply_direction();
    for (BatchedCgState<T>& run : runs_) {
      run.cg = {};
      run.cg.halted = run.verdict == Verdict::needs_probe ? running : iteration_limit;
      run.cg.begin(true, 0, 0, 4 * Index{job_.shape.columns} + 10);
    }
    begin_cg([&](int k) -> Item { return -Team::item(q(), k); });
    while (any([&](int l) { return runs_[l].cg.halted == running; })) {
      iterate(true);
      for (BatchedCgState<T>& run : runs_) {
        run.cg.halted = run.cg.r_z <= reduction * run.traits.first_r_z ? target_met : run.cg.halted;
      }
    }
    const Scalar left = totals(items_, [&](int k) {
                          const Item item = Team::item(e(), k);
                          const Item inverse = Team::item(inverses, k);
                          return Both<Item>{inverse > 0 ? item / inverse * item : Item{}, {}};
                        }).first;
    for (int l = 0; l < lanes; ++l) {
      if (runs_[l].verdict == Verdict::needs_probe) {
        runs_[l].verdict = Team::lane(left, l) <= negligible ? Verdict::stands : Verdict::deferred;
      }
    }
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

  Index prefetched_ = 0;
  /// MemberRun::inverse_curvature, and the ratio p'M p / r'z that it is found from.
  Scalar inverse_curvature_{};
  Scalar growth_{};
};

}  // namespace thalweg::detail

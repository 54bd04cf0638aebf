// Batched CG: a team solves small linear systems or least-squares problems from start to finish,
// restarts included. team.hpp says what a team is.
//
// The members in a team's SIMD lanes iterate in lockstep. A member that has halted takes steps of
// length zero, and nothing passes between lanes, so no member's result depends on the others.
#pragma once

#include "base/mix_bits.hpp"
#include "common/member_refinement.hpp"

namespace thalweg::detail {

template <class Team, class T>
class BatchedCg : RefinedMembers<Team, T> {
  using Base = RefinedMembers<Team, T>;
  using Scalar = typename Team::Scalar;
  using Item = typename Team::Item;
  using Base::any, Base::per_lane, Base::clear, Base::totals, Base::lanes, Base::e, Base::p,
      Base::q, Base::r, Base::d, Base::weights, Base::u, Base::is_least_squares,
      Base::prefetch_some, Base::record, Base::store, Base::job_, Base::matrix_, Base::items_,
      Base::b_items_, Base::x_, Base::runs_, Base::inverse_curvature_;

public:
  /// `memory` must have room for layout.size numbers for each lane.
  THALWEG_HOST_DEVICE BatchedCg(const MemberJob<T>& job, const MemberLayout& layout, T* memory)
      : Base(job, layout, memory) {}

  /// Solves one member in each lane, starting with member `first`. Each phase of the work is passed
  /// to `perform`, which lets the CPU compile it for the best instruction set.
  template <class Perform>
  THALWEG_HOST_DEVICE void run(Index first, const Perform& perform) {
    Base::begin(first, perform);
    Base::refine(perform, [&] { solve_for_correction(); });
    if (any([&](int l) { return runs_[l].verdict == Verdict::needs_probe; })) {
      perform([&] { probe(); });
    }
    store();
  }

private:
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
    prefetch_some(Base::long_parts);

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

  /// The ratio p'M p / r'z, from which the inverse curvature is found.
  Scalar growth_{};
};

}  // namespace thalweg::detail

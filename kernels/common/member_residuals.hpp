// Recomputes the residuals of a batch's members from their matrices, with the measures that
// member_doubts.hpp judges them by.
#pragma once

#include "common/member_loading.hpp"

namespace thalweg::detail {

template <class Team, class T>
class VerifiedMembers : protected LoadedMembers<Team, T> {
protected:
  using Base = LoadedMembers<Team, T>;
  using Scalar = typename Team::Scalar;
  using Item = typename Team::Item;
  using Base::any, Base::per_lane, Base::totals, Base::norm_of, Base::norm, Base::largest_of,
      Base::lanes, Base::epsilon, Base::p, Base::q, Base::r, Base::weights, Base::b, Base::u,
      Base::v, Base::is_least_squares, Base::job_, Base::matrix_, Base::items_, Base::b_items_,
      Base::matrix_size_, Base::unit_, Base::runs_;

  THALWEG_HOST_DEVICE VerifiedMembers(const MemberJob<T>& job, const MemberLayout& layout,
                                      T* memory)
      : Base(job, layout, memory) {}

  /// Leaves in r the residual of `x`, or for least squares that of the normal equations.
  THALWEG_HOST_DEVICE void verify(const T* x, bool is_nonzero, MemberResiduals* residuals) {
    T* const residual = is_least_squares() ? u() : r();
    if (is_nonzero) {
      matrix_.multiply(false, x, residual);
    }
    Team::each(b_items_, [&](int k) {
      Team::item(residual, k) =
          Team::item(b(), k) - (is_nonzero ? Item{Team::item(residual, k)} : Item{});
    });
    if (is_least_squares()) {
      verify_least_squares(x, is_nonzero, residuals);
    } else {
      verify_system(x, is_nonzero, residuals);
    }
  }

private:
  /// Returns the backward error of x, and leaves |A| |x| + |b| in `magnitudes`. It overwrites p.
  THALWEG_HOST_DEVICE Scalar backward_error(const T* x, const T* residual, T* magnitudes) {
    Team::each(items_, [&](int k) { Team::item(p(), k) = magnitude<Item>(Team::item(x, k)); });
    matrix_.template multiply<true>(false, p(), magnitudes);
    return largest_of(b_items_, [&](int k) -> Item {
      const Item sum = Team::item(magnitudes, k) + magnitude<Item>(Team::item(b(), k));
      Team::item(magnitudes, k) = sum;
      return magnitude<Item>(Team::item(residual, k)) / (sum > 0 ? sum : Item{} + 1);
    });
  }

  THALWEG_HOST_DEVICE void verify_system(const T* x, bool is_nonzero, MemberResiduals* residuals) {
    const Scalar x_norm = norm(x, items_);
    Scalar r_norm = norm(r(), items_);
    bool is_close[lanes];
    for (int l = 0; l < lanes; ++l) {
      const BatchedCgState<T>& run = runs_[l];
      residuals[l].goal = std::fmax(job_.options.rtol * run.b_norm, job_.options.atol);
      // The residual in working precision will do if its rounding error can neither change the
      // verdict nor mislead a restart.
      const double error = (job_.shape.longest_row + 2) * epsilon * Team::lane(matrix_size_, l) *
                           Team::lane(x_norm, l);
      is_close[l] =
          !run.has_ended && 10 * error > std::fabs(Team::lane(r_norm, l) - residuals[l].goal);
    }
    if (any([&](int l) { return is_close[l]; })) {
      matrix_.exact_residual(b(), x, r(), is_close);
      r_norm = norm(r(), items_);
    }
    const Scalar twice_fall =
        totals(items_, [&](int k) {
          return Both<Item>{Team::item(x, k) * (Team::item(b(), k) + Team::item(r(), k)), {}};
        }).first;
    const Scalar backward = is_nonzero
                                ? backward_error(x, r(), q())
                                : per_lane([&](int l) { return runs_[l].b_norm > 0 ? 1 : 0; });
    const bool may_be_at_floor =
        is_nonzero && any([&](int l) { return Team::lane(r_norm, l) > residuals[l].goal; });
    const Scalar magnitudes = may_be_at_floor ? norm(q(), items_) : Scalar{};
    for (int l = 0; l < lanes; ++l) {
      const double length = Team::lane(r_norm, l);
      const double error = Team::lane(backward, l);
      double goal = residuals[l].goal;
      // The residual of an uneven matrix may be small only because its large rows are solved.
      if (length <= goal && job_.options.checks_accuracy &&
          runs_[l].traits.spread_exceeds(even_spread)) {
        const double allowed = largest_backward_error<T>(job_.options, runs_[l].b_norm);
        goal = error > allowed ? length * allowed / error / even_spread : goal;
      }
      residuals[l] = {.norm = length,
                      .goal = goal,
                      .rounding = 0,
                      .residual_norm = length,
                      .gradient_norm = length,
                      .objective = 0 - Team::lane(twice_fall, l) / 2,
                      .backward_error = error,
                      .x_norm = Team::lane(x_norm, l),
                      .lesser_term = 0,
                      .jacobi_step = 0,
                      .is_at_floor = length <= 2 * epsilon * Team::lane(magnitudes, l)};
    }
  }

  /// Applies the convergence tests of lstsq().
  THALWEG_HOST_DEVICE void verify_least_squares(const T* x, bool is_nonzero,
                                                MemberResiduals* residuals) {
    matrix_.multiply(true, u(), r());
    // q takes the reciprocals of the column norms.
    Team::each(job_.shape.columns * lanes, [&](int k) { q()[k] = std::sqrt(weights()[k]); });
    const Scalar residual = norm(u(), b_items_);
    const Scalar gradient = norm(r(), items_);
    const Scalar weighted =
        norm_of(items_, [&](int k) -> Item { return Team::item(q(), k) * Team::item(r(), k); });
    const auto term = [&](int k) -> Item {
      return Team::item(q(), k) > 0 ? magnitude<Item>(Team::item(x, k)) / Team::item(q(), k)
                                    : Item{};
    };
    const Scalar terms = is_nonzero ? norm_of(items_, term) : Scalar{};
    const bool is_uneven = any([&](int l) { return runs_[l].traits.has_uneven_columns(); });
    const auto step = [&](int k) -> Item { return Team::item(weights(), k) * Team::item(r(), k); };
    const Scalar jacobi_step =
        is_uneven && is_nonzero ? norm_of(items_, step) / norm(x, items_) : Scalar{};
    const bool is_small = any([&](int l) {
      return Team::lane(residual, l) < swamping_residual(epsilon) * runs_[l].b_norm;
    });
    const Scalar backward = is_small ? backward_error(x, u(), v()) : Scalar{};
    Scalar lesser_term = terms;
    if (is_small && job_.shape.columns > 1) {
      const Scalar sum = totals(items_, [&](int k) { return Both<Item>{term(k), {}}; }).first;
      lesser_term = (sum - largest_of(items_, term)) / static_cast<T>(job_.shape.columns - 1);
    }
    const BatchedCgOptions& options = job_.options;
    for (int l = 0; l < lanes; ++l) {
      const double length = Team::lane(residual, l);
      const double slope = double{Team::lane(gradient, l)} * Team::lane(unit_, l);
      const double own = Team::lane(weighted, l);
      const double rounding = rounding_allowance(epsilon, runs_[l].b_norm, Team::lane(terms, l));
      const bool is_met = length <= options.rtol * runs_[l].b_norm || slope <= options.atol;
      const double goal =
          std::fmax(std::fmax(options.rtol * length, options.allows_rounding ? 4 * rounding : 0),
                    is_met ? own : own * (options.atol / slope));
      residuals[l] = {.norm = own,
                      .goal = goal,
                      .rounding = rounding,
                      .residual_norm = length,
                      .gradient_norm = slope,
                      .objective = length * length / 2,
                      .backward_error = Team::lane(backward, l),
                      .x_norm = Team::lane(terms, l),
                      .lesser_term = Team::lane(lesser_term, l),
                      .jacobi_step = Team::lane(jacobi_step, l),
                      .is_at_floor = false};
    }
  }
};

}  // namespace thalweg::detail

// Batched CG: a team solves small linear systems or least-squares problems from start to finish,
// restarts included. team.hpp says what a team is.
//
// The members in a team's SIMD lanes iterate in lockstep. A member that has halted takes steps of
// length zero, and nothing passes between lanes, so no member's result depends on the others.
#pragma once

#include "common/batched_cg_state.hpp"
#include "common/member_matrix.hpp"

namespace thalweg::detail {

template <class Team, class T>
class BatchedCg : TeamArithmetic<Team, T> {
  using Arithmetic = TeamArithmetic<Team, T>;
  using Arithmetic::any, Arithmetic::per_lane, Arithmetic::clear, Arithmetic::totals,
      Arithmetic::norm_of, Arithmetic::norm;
  using Scalar = typename Team::Scalar;
  using Item = typename Team::Item;
  static constexpr int lanes = Team::lanes;
  static constexpr double epsilon = std::numeric_limits<T>::epsilon();

public:
  /// `memory` must have room for layout.size numbers for each lane.
  THALWEG_HOST_DEVICE BatchedCg(const MemberJob<T>& job, const MemberLayout& layout, T* memory)
      : job_(job),
        matrix_(job.shape, layout, memory),
        items_(layout.x_length / Team::width),
        b_items_(layout.b_length / Team::width),
        memory_(memory),
        memory_items_(static_cast<int>(layout.size / Team::width)),
        x_(memory + layout.matrix * lanes),
        length_(layout.spacing * lanes) {
    clear(memory_, memory_items_);
  }

  /// Solves one member in each lane, starting with member `first`. Each phase of the work is passed
  /// to `perform`, which lets the CPU compile it for the best instruction set.
  template <class Perform>
  THALWEG_HOST_DEVICE void run(Index first, const Perform& perform) {
    first_ = first;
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
    store();
  }

private:
  // After x, the working memory holds the correction e, the direction p, its product q, the
  // residual r, the diagonal preconditioner d, and b. For least squares, the columns' weights come
  // before b, and a vector u of b's length comes after it.
  THALWEG_HOST_DEVICE T* e() const { return x_ + length_; }
  THALWEG_HOST_DEVICE T* p() const { return x_ + 2 * length_; }
  THALWEG_HOST_DEVICE T* q() const { return x_ + 3 * length_; }
  THALWEG_HOST_DEVICE T* r() const { return x_ + 4 * length_; }
  THALWEG_HOST_DEVICE T* d() const { return x_ + 5 * length_; }
  THALWEG_HOST_DEVICE T* weights() const { return x_ + 6 * length_; }
  THALWEG_HOST_DEVICE T* b() const { return x_ + (is_least_squares() ? 7 : 6) * length_; }
  THALWEG_HOST_DEVICE T* u() const { return b() + Index{b_items_} * Team::width * lanes; }

  THALWEG_HOST_DEVICE bool is_least_squares() const { return job_.shape.least_squares; }

  /// Returns the member in lane l. Lanes past the end of the batch repeat the last member.
  THALWEG_HOST_DEVICE Index member(int l) const {
    return first_ + l < job_.count ? first_ + l : job_.count - 1;
  }

  THALWEG_HOST_DEVICE void load() {
    // A NaN of an earlier member may have reached the padding.
    if (Team::width > 1 && is_spoilt_) {
      clear(memory_, memory_items_);
    }
    const MemberShape& shape = job_.shape;
    matrix_.load([&](int l) { return job_.values + member(l) * shape.stride; });
    const auto copy = [&](const T* source, Index stride, T* target, int count) {
      const T* given[lanes];
      for (int l = 0; l < lanes; ++l) {
        given[l] = source + member(l) * stride;
      }
      const int items = lanes == 1 ? count / Team::width : 0;
      Team::each(items, [&](int k) { Team::item(target, k) = Team::item(given[0], k); });
      Team::each(count - items * Team::width, [&](Index rest) {
        const Index i = Index{items} * Team::width + rest;
        Team::scalar(target, i) = Team::gather([&](int l) { return given[l][i]; });
      });
    };
    copy(job_.b, job_.b_stride, b(), shape.rows);
    copy(job_.x, shape.columns, x_, shape.columns);
    for (BatchedCgState<T>& run : runs_) {
      run = {};
    }
    prefetched_ = 0;
    matrix_size_ = matrix_.size();
    unit_ = per_lane([&](int l) {
      return is_least_squares() ? power_of_two_near<T>(Team::lane(matrix_size_, l)) : 1;
    });
    // A'A has twice the exponent range of A, so A is scaled to about 1. A constant step length has
    // the units of the unscaled A'A, and so rules this out.
    if (is_least_squares() && job_.options.constant_step == 0) {
      matrix_.scale(1 / unit_);
      Team::each(items_, [&](int k) { Team::item(x_, k) *= unit_; });
    } else {
      unit_ = per_lane([](int /*l*/) { return 1; });
    }
  }

  /// Sets d, and the weights of least squares. Counts the diagonal entries that are not positive.
  THALWEG_HOST_DEVICE void prepare_preconditioner() {
    const Scalar one = per_lane([](int /*l*/) { return 1; });
    T* const inverses = is_least_squares() ? weights() : d();
    const Both<Scalar> found = Team::sum(job_.shape.columns, [&](int j) {
      const Scalar entry = matrix_.diagonal(j);
      Team::scalar(inverses, j) = entry;
      return Both<Scalar>{entry > 0 ? Scalar{} : one, entry};
    });
    bad_diagonals_ = found.first;
    Team::each(items_, [&](int k) {
      const Item entry = Team::item(inverses, k);
      Team::item(inverses, k) = entry > 0 ? 1 / entry : Item{};
    });
    using Jacobi = BatchedCgOptions::Jacobi;
    Scalar uses_jacobi = job_.options.jacobi == Jacobi::always ? one : Scalar{};
    if (job_.options.jacobi == Jacobi::if_uneven) {
      const Scalar short_square = found.second / static_cast<T>(100 * job_.shape.columns);
      uses_jacobi =
          Team::sum(job_.shape.columns, [&](int j) {
            return Both<Scalar>{Team::scalar(inverses, j) * short_square > 1 ? one : Scalar{}, {}};
          }).first;
    }
    Team::each(items_, [&](int k) {
      Team::item(d(), k) = uses_jacobi > 0 ? Item{Team::item(inverses, k)} : Item{} + 1;
    });
  }

  /// Ends the members whose input is not finite, not symmetric or plainly not positive definite.
  THALWEG_HOST_DEVICE void screen() {
    const Scalar b_norm = norm(b(), b_items_);
    const Scalar x_norm = norm(x_, items_);
    const bool may_be_asymmetric = !is_least_squares() && job_.shape.stored == Triangle::full;
    const Scalar asymmetry = may_be_asymmetric ? matrix_.asymmetry() : Scalar{};
    for (int l = 0; l < lanes; ++l) {
      BatchedCgState<T>& run = runs_[l];
      run.b_norm = Team::lane(b_norm, l);
      if (!std::isfinite(Team::lane(matrix_size_, l)) || !std::isfinite(run.b_norm) ||
          !std::isfinite(Team::lane(x_norm, l))) {
        run.end(Status::non_finite, Defect::non_finite_input);
      } else if (Team::lane(asymmetry, l) != 0 && !matrix_.is_symmetric(l)) {
        run.end(Status::not_positive_definite, Defect::asymmetric);
      } else if (!is_least_squares() && Team::lane(bad_diagonals_, l) != 0) {
        run.end(Status::not_positive_definite, Defect::non_positive_diagonal);
      }
    }
    // For b = 0 the answer is known, and no other x could meet a relative tolerance.
    Team::each(items_,
               [&](int k) { Team::item(x_, k) = b_norm == 0 ? Item{} : Item{Team::item(x_, k)}; });
    starts_at_zero_ = !any([&](int l) { return Team::lane(x_norm, l) != 0; });
  }

  /// Recomputes the true residual, either of the starting x or of the iterate that CG has left in
  /// e. That iterate becomes x if BatchedCgState::judge() accepts it.
  THALWEG_HOST_DEVICE void check(bool is_start) {
    MemberResiduals residuals[lanes];
    verify(is_start ? x_ : e(), !is_start || !starts_at_zero_, residuals);
    if (is_start) {
      for (int l = 0; l < lanes; ++l) {
        runs_[l].current = residuals[l];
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
      verify_least_squares(x, residuals);
    } else {
      verify_system(x, residuals);
    }
  }

  THALWEG_HOST_DEVICE void verify_system(const T* x, MemberResiduals* residuals) {
    const Scalar x_norm = norm(x, items_);
    Scalar r_norm = norm(r(), items_);
    bool was_recomputed = false;
    for (int l = 0; l < lanes; ++l) {
      const BatchedCgState<T>& run = runs_[l];
      residuals[l].goal = std::fmax(job_.options.rtol * run.b_norm, job_.options.atol);
      // The residual in working precision will do if its rounding error can neither change the
      // verdict nor mislead a restart.
      const double error = (job_.shape.longest_row + 2) * epsilon * Team::lane(matrix_size_, l) *
                           Team::lane(x_norm, l);
      if (!run.has_ended && 10 * error > std::fabs(Team::lane(r_norm, l) - residuals[l].goal)) {
        matrix_.exact_residual(b(), x, r(), l);
        was_recomputed = true;
      }
    }
    r_norm = was_recomputed ? norm(r(), items_) : r_norm;
    const Scalar twice_fall =
        totals(items_, [&](int k) {
          return Both<Item>{Team::item(x, k) * (Team::item(b(), k) + Team::item(r(), k)), {}};
        }).first;
    for (int l = 0; l < lanes; ++l) {
      const double length = Team::lane(r_norm, l);
      residuals[l] = {
          length, residuals[l].goal, 0, length, length, 0 - Team::lane(twice_fall, l) / 2};
    }
  }

  /// Applies the convergence tests of lstsq().
  THALWEG_HOST_DEVICE void verify_least_squares(const T* x, MemberResiduals* residuals) {
    matrix_.multiply(true, u(), r());
    // q takes the reciprocals of the column norms.
    Team::each(job_.shape.columns * lanes, [&](int k) { q()[k] = std::sqrt(weights()[k]); });
    const Scalar residual = norm(u(), b_items_);
    const Scalar gradient = norm(r(), items_);
    const Scalar weighted =
        norm_of(items_, [&](int k) -> Item { return Team::item(q(), k) * Team::item(r(), k); });
    const Scalar terms = norm_of(items_, [&](int k) -> Item {
      return Team::item(q(), k) > 0 ? Team::item(x, k) / Team::item(q(), k) : Item{};
    });
    const BatchedCgOptions& options = job_.options;
    for (int l = 0; l < lanes; ++l) {
      const double length = Team::lane(residual, l);
      const double slope = double{Team::lane(gradient, l)} * Team::lane(unit_, l);
      const double own = Team::lane(weighted, l);
      const double rounding = epsilon * (runs_[l].b_norm + Team::lane(terms, l));
      const bool is_met = length <= options.rtol * runs_[l].b_norm || slope <= options.atol;
      const double goal =
          std::fmax(std::fmax(options.rtol * length, options.allows_rounding ? 4 * rounding : 0),
                    is_met ? own : own * (options.atol / slope));
      residuals[l] = {own, goal, rounding, length, slope, length * length / 2};
    }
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
    clear(p(), items_);
    const Both<Scalar> sums = update_residual(
        [&](int k) -> Item { return scale > 0 ? Team::item(r(), k) * scale : Item{}; });
    for (int l = 0; l < lanes; ++l) {
      runs_[l].cg.take_residual(Team::lane(sums.first, l), Team::lane(sums.second, l));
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

  THALWEG_HOST_DEVICE void iterate() {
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
    const Both<Scalar> sums = update_residual([=, forward = t - Item{}, back = Item{} - t](int k) {
      Team::item(correction, k) = Team::multiply_add(forward, Item{Team::item(direction, k)},
                                                     Item{Team::item(correction, k)});
      return Team::multiply_add(back, Team::item(product, k), Team::item(residual, k));
    });
    for (int l = 0; l < lanes; ++l) {
      if (is_running(l) &&
          runs_[l].cg.finish_step(Team::lane(sums.first, l), Team::lane(sums.second, l))) {
        record(l);
      }
    }
  }

  /// Restarts CG from the true residual, iterates until every lane has halted, and leaves the new
  /// iterate in e.
  THALWEG_HOST_DEVICE void solve_for_correction() {
    restart();
    while (any([&](int l) { return runs_[l].cg.halted == running; })) {
      iterate();
    }
    const Scalar unscale =
        per_lane([&](int l) { return runs_[l].has_ended ? 0 : 1 / runs_[l].scale; });
    Team::each(items_, [&](int k) {
      Team::item(e(), k) = Team::item(x_, k) + Team::item(e(), k) * unscale;
    });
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
    is_spoilt_ = any([&](int l) { return runs_[l].status != Status::converged; });
    for (int l = 0; l < lanes && first_ + l < job_.count; ++l) {
      if (!job_.options.keeps_x && runs_[l].defect == Defect::none) {
        T* const target = job_.x + (first_ + l) * job_.shape.columns;
        const T factor = 1 / Team::lane(unit_, l);
        Team::each(job_.shape.columns, [&](Index i) { target[i] = x_[i * lanes + l] * factor; });
      }
      if (Team::is_leader()) {
        job_.outcomes[first_ + l] = runs_[l].outcome(is_least_squares());
      }
    }
  }

  const MemberJob<T>& job_;
  MemberMatrix<Team, T> matrix_;
  int items_;
  int b_items_;
  T* memory_;
  int memory_items_;
  T* x_;
  Index length_;
  bool is_spoilt_ = false;

  Index first_ = 0;
  Index prefetched_ = 0;
  bool starts_at_zero_ = false;
  Scalar matrix_size_{};
  /// The power of two that a least-squares matrix has been divided by, and x multiplied by.
  Scalar unit_{};
  Scalar bad_diagonals_{};
  BatchedCgState<T> runs_[lanes]{};
};

}  // namespace thalweg::detail

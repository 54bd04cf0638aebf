// The first stage of a batched solve: a team brings its members into working memory, sets up their
// preconditioners, and screens their input.
#pragma once

#include "common/batched_cg_state.hpp"
#include "common/member_matrix.hpp"

namespace thalweg::detail {

template <class Team, class T>
class LoadedMembers : protected TeamArithmetic<Team, T> {
protected:
  using Arithmetic = TeamArithmetic<Team, T>;
  using Arithmetic::any, Arithmetic::per_lane, Arithmetic::clear, Arithmetic::norm,
      Arithmetic::largest_of;
  using Scalar = typename Team::Scalar;
  using Item = typename Team::Item;
  static constexpr int lanes = Team::lanes;
  static constexpr double epsilon = std::numeric_limits<T>::epsilon();
  /// A relative curvature below this may be rounding, or too small for the residual to show.
  static constexpr double nearly_singular = 1e-6;

  /// `memory` must have room for layout.size numbers for each lane.
  THALWEG_HOST_DEVICE LoadedMembers(const MemberJob<T>& job, const MemberLayout& layout, T* memory)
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

  // After x, the working memory holds the correction e, the direction p, its product q, the
  // residual r, the diagonal preconditioner d, and b. For least squares, the columns' weights come
  // before b, and two vectors u and v of b's length come after it.
  THALWEG_HOST_DEVICE T* e() const { return x_ + length_; }
  THALWEG_HOST_DEVICE T* p() const { return x_ + 2 * length_; }
  THALWEG_HOST_DEVICE T* q() const { return x_ + 3 * length_; }
  THALWEG_HOST_DEVICE T* r() const { return x_ + 4 * length_; }
  THALWEG_HOST_DEVICE T* d() const { return x_ + 5 * length_; }
  THALWEG_HOST_DEVICE T* weights() const { return x_ + 6 * length_; }
  THALWEG_HOST_DEVICE T* b() const { return x_ + (is_least_squares() ? 7 : 6) * length_; }
  THALWEG_HOST_DEVICE T* u() const { return b() + Index{b_items_} * Team::width * lanes; }
  THALWEG_HOST_DEVICE T* v() const { return u() + Index{b_items_} * Team::width * lanes; }

  THALWEG_HOST_DEVICE bool is_least_squares() const { return job_.shape.least_squares; }

  /// Returns the member in lane l. Lanes past the end of the batch repeat the last member.
  THALWEG_HOST_DEVICE Index member(int l) const {
    return first_ + l < job_.count ? first_ + l : job_.count - 1;
  }

  template <class Between>
  THALWEG_HOST_DEVICE void load(const Between& between) {
    // A NaN of an earlier member may have reached the padding.
    if (Team::width > 1 && is_spoilt_) {
      clear(memory_, memory_items_);
    }
    const MemberShape& shape = job_.shape;
    matrix_.load([&](int l) { return job_.values + member(l) * shape.stride; }, between);
    const auto copy = [&](const T* source, Index stride, T* target, int count) {
      const T* given[lanes];
      for (int l = 0; l < lanes; ++l) {
        given[l] = source + member(l) * stride;
      }
      Arithmetic::load_vector(given, 0, count, target);
    };
    copy(job_.b, job_.b_stride, b(), shape.rows);
    copy(job_.x, shape.columns, x_, shape.columns);
    for (BatchedCgState<T>& run : runs_) {
      run = {};
    }
    const Both<Scalar> sums = matrix_.sums();
    matrix_size_ = sums.first;
    for (int l = 0; l < lanes; ++l) {
      // The sum of the entries is 1'A 1.
      runs_[l].traits.may_be_singular =
          std::fabs(Team::lane(sums.second, l)) <= nearly_singular * Team::lane(sums.first, l);
    }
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
    // The padding may hold ones from an earlier member.
    Team::each(items_ * Team::width - job_.shape.columns,
               [&](int k) { Team::scalar(inverses, job_.shape.columns + k) = Scalar{}; });
    const auto largest = [&] {
      return largest_of(items_, [&](int k) -> Item { return Team::item(inverses, k); });
    };
    const Scalar largest_diagonal = largest();
    Team::each(items_, [&](int k) {
      const Item entry = Team::item(inverses, k);
      Team::item(inverses, k) = entry > 0 ? 1 / entry : Item{};
    });
    const Scalar least_diagonal = 1 / largest();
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
    for (int l = 0; l < lanes; ++l) {
      MemberTraits& traits = runs_[l].traits;
      traits.least_diagonal = Team::lane(least_diagonal, l);
      traits.largest_diagonal = Team::lane(largest_diagonal, l);
      traits.uses_jacobi = Team::lane(uses_jacobi, l) > 0;
      if (is_least_squares()) {
        traits.may_be_singular = Team::lane(bad_diagonals_, l) != 0;
      }
    }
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
      run.traits.starts_at_zero = Team::lane(x_norm, l) == 0;
      if (!std::isfinite(Team::lane(matrix_size_, l)) || !std::isfinite(run.b_norm) ||
          !std::isfinite(Team::lane(x_norm, l))) {
        run.end(Status::non_finite, Defect::non_finite_input);
      } else if (Team::lane(asymmetry, l) != 0 && !matrix_.is_symmetric(l)) {
        run.end(Status::not_positive_definite, Defect::asymmetric);
      } else if (!is_least_squares() && Team::lane(bad_diagonals_, l) != 0) {
        run.end(Status::not_positive_definite, Defect::non_positive_diagonal);
      } else if (job_.options.defers_all) {
        run.end(Status::stagnated);
      }
    }
    // For b = 0 the answer is known, and no other x could meet a relative tolerance.
    Team::each(items_,
               [&](int k) { Team::item(x_, k) = b_norm == 0 ? Item{} : Item{Team::item(x_, k)}; });
    starts_at_zero_ = !any([&](int l) { return Team::lane(x_norm, l) != 0; });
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
  bool starts_at_zero_ = false;
  Scalar matrix_size_{};
  /// The power of two that a least-squares matrix has been divided by, and x multiplied by.
  Scalar unit_{};
  Scalar bad_diagonals_{};
  BatchedCgState<T> runs_[lanes]{};
};

}  // namespace thalweg::detail

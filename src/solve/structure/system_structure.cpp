#include "solve/structure/system_structure.hpp"

#include <fmt/core.h>

#include <cmath>

#include "base/counted.hpp"
#include "solve/structure/operator_rows.hpp"
#include "solve/structure/small_condition.hpp"

namespace thalweg::detail {
namespace {

/// Assembly leaves a row sum a few roundings from zero, and more in a very long row. In float that
/// margin would take in shifts that are meant.
constexpr double roundings_of_a_row_sum = 256;
constexpr double largest_zero_share = 1e-6;
/// The rows of a regular mesh may all be rounded the same way, but by less than this.
constexpr double roundings_of_one_sign = 3;
/// A product leaves no more than the first in a row of a mesh, and than the second in any row.
constexpr double roundings_of_a_short_row = 8;
constexpr double largest_rounded_share = 1e-3;
/// A caller who declares the constant vector may have a matrix that was rounded to float, or
/// printed with six digits.
constexpr double declared_zero_share = 2e-5;

/// A part of b that is out of reach may take up this much of the tolerance.
constexpr double share_of_tolerance = 0.5;

/// A projection leaves errors of up to this many epsilons.
constexpr double roundings_of_a_projection = 8;

/// Rounding explains no larger share of b that is out of reach, with the rows scaled alike.
constexpr double largest_scaled_rounding = 1e-5;

}  // namespace

void SystemStructure::replace(LoadedSystem system) {
  system_ = std::move(system);
  is_analysed_ = false;
  null_space_.reset();
  slow_modes_ = {};
  is_uneven_operator_ = false;
}

double SystemStructure::zero_share() const {
  if (given_ && given_->basis.is_ones()) {
    return declared_zero_share;
  }
  return std::min(roundings_of_a_row_sum * space_.epsilon(), largest_zero_share);
}

void SystemStructure::examine(const Vector& row_sums, const Sums<4>& totals) {
  const auto [sum, trace, squares, zero_sums] = totals.value;
  if (system_.analyse && (system_.is_cheap_to_analyse || sum < floating_quotient * trace ||
                          (zero_sums > 0 && !matrix().is_sparse) ||
                          spread_of(space_, matrix().diagonal()) >= least_contrast)) {
    analyse(row_sums);
  } else {
    find_null_space({});
  }
  if (matrix().is_matrix_free && matrix().diagonal().data() != nullptr) {
    analyse_operator();
  }
}

bool SystemStructure::is_lopsided(const Vector& correction) const {
  // Among n random items, the least is about 1 / n of the largest.
  const double by_chance = std::max(least_contrast, static_cast<double>(space_.whole_size()));
  return !(spread_of(space_, correction) < least_contrast * by_chance);
}

bool SystemStructure::leaves_out_region(const Vector& correction) {
  constexpr double untouched = 1e-5;
  constexpr double good_part = 0.1;
  const auto size = static_cast<double>(space_.whole_size());
  const double least = untouched * space_.norm(correction) / std::sqrt(size);
  const std::vector<double> items = space_.read(correction);
  const std::vector<Index> balanced =
      find_balanced_rows(space_, matrix().diagonal(), row_sums()).rows;
  const auto own =
      std::ranges::count_if(balanced, [&](Index i) { return std::abs(items[i]) < least; });
  return space_.total_of(static_cast<double>(own)) > good_part * size;
}

void SystemStructure::size_rows() {
  matrix().estimated_diagonal = estimate_diagonal(space_, matrix());
  analyse_operator();
}

void SystemStructure::analyse_operator() {
  is_uneven_operator_ = spread_of(space_, matrix().diagonal()) >= least_contrast;
  if (!is_uneven_operator_) {
    return;
  }
  const BalancedRows balanced = find_balanced_rows(space_, matrix().diagonal(), row_sums());
  // As in a scaled matrix, units may mask any contrast.
  const bool is_scaled = !balanced.are_most && matrix().estimated_diagonal.data() != nullptr;
  slow_modes_.suspected = is_scaled
                              ? HUGE_VAL
                              : suspected_amplification(balanced.are_most, balanced.spread,
                                                        static_cast<double>(space_.whole_size()));
}

Vector SystemStructure::row_sums() {
  Vector ones = space_.allocate();
  Vector sums = space_.allocate();
  space_.fill(ones, 1);
  matrix().apply(ones, sums);
  return sums;
}

bool SystemStructure::look_again() {
  const Index before = nullity();
  if (system_.analyse) {
    analyse(row_sums());
  } else {
    look_for_free_constant();
  }
  return nullity() > before;
}

/// An operator has no graph, so only the constant on all its rows can be found.
void SystemStructure::look_for_free_constant() {
  is_analysed_ = true;
  if (given_) {
    return;
  }
  if (has_unsized_rows()) {
    size_rows();
  }
  const double zero_sums =
      space_.measure_row_sums(row_sums(), matrix().diagonal(), zero_share()).value[3];
  if (zero_sums == static_cast<double>(space_.whole_size())) {
    find_null_space(std::vector<Index>(space_.size(), 0));
  }
}

/// Adding up a long row leaves more rounding than its assembly may have. So if any sum is small,
/// but not as small as that of a short row, all are taken again in twice the precision.
Vector SystemStructure::sharpened(const Vector& row_sums) {
  const auto rows_within = [&](double roundings) {
    const double share = std::min(roundings * space_.epsilon(), largest_rounded_share);
    return space_.measure_row_sums(row_sums, matrix().diagonal(), share).value[3];
  };
  const auto longest = static_cast<double>(space_.whole_size());
  if (rows_within(longest) <= rows_within(roundings_of_a_short_row)) {
    return row_sums;
  }
  Vector zeros = space_.allocate();
  Vector minus_ones = space_.allocate();
  Vector sums = space_.allocate();
  space_.fill(zeros, 0);
  space_.fill(minus_ones, -1);
  matrix().residual(zeros, minus_ones, sums);
  return sums;
}

void SystemStructure::analyse(const Vector& row_sums) {
  const double positive_share = given_ ? zero_share() : roundings_of_one_sign * space_.epsilon();
  const GraphFindings found =
      system_.analyse(matrix().diagonal(), sharpened(row_sums), zero_share(), positive_share);
  is_analysed_ = true;
  find_null_space(found.singular_labels);
  slow_modes_ = slow_modes_by_factorisation(space_, matrix(), nullity()).value_or(found.slow_modes);
}

void SystemStructure::find_null_space(const std::vector<Index>& labels) {
  null_space_.reset();
  if (given_ || space_.total_of(static_cast<double>(labels.size())) > 0) {
    const auto empty_rows = system_.constraints
                                ? std::span<const Index>(system_.constraints->empty_rows)
                                : std::span<const Index>();
    auto found = std::make_unique<NullSpaceProjector>(space_, matrix(), labels, given_, empty_rows);
    null_space_ = found->dimension() > 0 ? std::move(found) : nullptr;
  }
}

RightHandSide SystemStructure::pose(const Vector& b, Vector& x, const ResolvedOptions& options) {
  const auto [b_norm, x_size] = space_.measure_inputs(b, x);
  if (!std::isfinite(b_norm)) {
    checked_norm(space_, b, "b");
  }
  if (!std::isfinite(x_size)) {
    checked_norm(space_, x, "the starting x");
  }
  if (null_space_) {
    null_space_->check_given();
  }
  RightHandSide side{.reachable = b,
                     .whole = b,
                     .norm = b_norm,
                     .tolerance = std::max(options.rtol * b_norm, options.atol),
                     .starts_at_zero = x_size == 0};
  if (b_norm == 0) {
    // The answer is known, and no other x could meet a relative tolerance.
    space_.fill(x, 0);
    side.starts_at_zero = true;
    return side;
  }
  if (system_.constraints) {
    impose_constraints(*system_.constraints, side, x);
  }
  if (is_singular()) {
    split_off_unreachable(side);
    if (space_.norm(side.reachable) == 0) {
      space_.fill(x, 0);
    } else if (null_space_) {
      null_space_->project_orthogonally(space_, x);
    }
  }
  return side;
}

/// The constrained unknowns get their values at once. Their rows then have no residual, so no
/// correction moves them.
void SystemStructure::impose_constraints(const LoadedConstraints& constraints, RightHandSide& side,
                                         Vector& x) {
  Vector& values = room(scratch_);
  space_.multiply(constraints.inverse_diagonal, side.whole, values);
  space_.multiply(constraints.is_free, x, x);
  space_.add_to(values, x);
  side.starts_at_zero = false;
  if (constraints.couplings) {
    constraints.couplings->residual(side.whole, values, room(whole_));
    side.reachable = side.whole = whole_;
  }
}

void SystemStructure::split_off_unreachable(RightHandSide& side) {
  side.reachable = room(reachable_);
  const double jacobi_size = jacobi_norm(side.whole);
  const double scaled_part = remove_unreachable(side.whole, false);
  side.scaled_out_of_reach = jacobi_size > 0 ? jacobi_norm(scratch_) / jacobi_size : 0;
  side.out_of_reach = remove_unreachable(side.whole, true);

  // A part that is mere rounding is taken from each row in proportion to its size. A larger one is
  // taken so as to leave the least residual, which then is orthogonal to that of the iterations.
  const double rounding = roundings_of_a_row_sum * space_.epsilon();
  const double allowed = share_of_tolerance * side.tolerance;
  if (scaled_part <= rounding * side.norm && (scaled_part <= allowed || space_.is_single()) &&
      side.scaled_out_of_reach <= largest_scaled_rounding) {
    remove_unreachable(side.whole, false);
    side.tolerance -= std::min(scaled_part, allowed);
  } else if (const double share = side.out_of_reach / side.tolerance; share < 1) {
    side.tolerance *= std::sqrt(1 - share * share);
  }
  // Of a b that lies in the null space, the projection leaves only its own rounding.
  if (jacobi_norm(reachable_) <= roundings_of_a_projection * space_.epsilon() * jacobi_size &&
      space_.norm(reachable_) <= roundings_of_a_projection * space_.epsilon() * side.norm) {
    space_.fill(reachable_, 0);
  }
}

/// Puts the rest of `whole` in `reachable_`, and the removed part in `scratch_`. Returns that
/// part's norm.
double SystemStructure::remove_unreachable(const Vector& whole, bool orthogonally) {
  if (system_.constraints) {
    space_.multiply(system_.constraints->is_used, whole, reachable_);
  } else {
    space_.copy(whole, reachable_);
  }
  if (null_space_ && orthogonally) {
    null_space_->project_orthogonally(space_, reachable_);
  } else if (null_space_) {
    null_space_->project_residual(space_, reachable_);
  }
  space_.assign(room(scratch_), {{1, whole}, {-1, reachable_}});
  return space_.norm(scratch_);
}

/// Returns ||D^-1 v||, and overwrites `scratch_`. Beside itself, only a row of zeros counts as
/// solved.
double SystemStructure::jacobi_norm(const Vector& vector) {
  return space_.drop_solved_rows(vector, vector, matrix().diagonal(), 1, room(scratch_)).norm;
}

Vector& SystemStructure::room(Vector& vector) {
  vector = vector.data() != nullptr ? vector : space_.allocate();
  return vector;
}

void SystemStructure::describe(std::vector<std::string>& notes) const {
  const auto& constraints = system_.constraints;
  if (constraints && constraints->couplings && constraints->count > 0) {
    notes.push_back(
        fmt::format("the matrix has {}, with only a diagonal entry; moving their columns to b "
                    "made it symmetric",
                    counted(constraints->count, "identity row")));
  }
  const Index empty = constraints ? constraints->empty_count : 0;
  if (empty > 0) {
    notes.push_back(
        fmt::format("the matrix has {}, where x is set to 0", counted(empty, "empty row")));
  }
  if (null_space_) {
    const Index components = null_space_->labelled_dimension();
    notes.push_back(fmt::format(
        "the matrix is singular{}, so x is the shortest solution",
        null_space_->dimension() == null_space_->labelled_dimension()
            ? fmt::format(", with a free constant on {}",
                          counted(components, "connected component"))
            : fmt::format(", with a null space of dimension {}", null_space_->dimension())));
  }
}

}  // namespace thalweg::detail

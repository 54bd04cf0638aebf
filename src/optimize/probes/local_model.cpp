#include "optimize/probes/local_model.hpp"

#include <cmath>
#include <numeric>

#include "optimize/probes/jacobi_eigen.hpp"
#include "optimize/probes/value_probes.hpp"

namespace thalweg::detail {

LocalModel::LocalModel(Neighbourhood& around, bool is_whole, double precision)
    : around_(around), precision_(precision) {
  if (is_whole) {
    measure_hessian();
    read_diagonal();
  } else if (around.differences.empty()) {
    Curvatures found = equilibrate(around);
    diagonal_ = std::move(found.diagonal);
    lengths_ = std::move(found.lengths);
  } else {
    // The second differences came with the gradient.
    for (const ChosenDifference& chosen : around.differences) {
      diagonal_.push_back(chosen.curvature());
      lengths_.push_back(chosen.step);
    }
  }
  find_scales();
  if (is_whole) {
    constexpr double most_blur = 1e-2;
    const Worst noisiest = around.worst([&](Index j) {
      const bool counts = !around.is_held(j) && lengths_[j] > 0;
      return counts ? noise(j) * scales_[j] / lengths_[j] * scales_[j] : 0;
    });
    blur_ = std::min(16 * std::max(std::sqrt(precision_), noisiest.ratio), most_blur);
    decompose();
  }
}

/// Takes forward differences of the gradient, and again where one shows its step to be unsuitable.
void LocalModel::measure_hessian() {
  constexpr int most_rounds = 7;
  constexpr double near_enough = 30;
  constexpr double roundings = 256;
  const Index size = around_.size();
  hessian_.assign(size * size, 0);
  Items wanted = around_.tabulate([&](Index j) {
    const double length = std::max({std::sqrt(precision_) * around_.extent(j),
                                    roundings * around_.space().epsilon() * std::abs(around_.x[j]),
                                    around_.differences.empty() ? 0 : around_.differences[j].step});
    return length > 0 ? length : std::sqrt(precision_) * std::max(around_.travel(j), 1e-4);
  });
  lengths_.assign(size, 0);
  Items longest(size, std::numeric_limits<double>::infinity());
  Items unfelt(size);
  for (int round = 0; round < most_rounds; ++round) {
    for (Index j = 0; j < size; ++j) {
      if (wanted[j] <= near_enough * lengths_[j] && near_enough * wanted[j] >= lengths_[j]) {
        continue;
      }
      const double before = std::exchange(lengths_[j], wanted[j]);
      if (!measure_column(j)) {
        lengths_[j] = before;
        longest[j] = wanted[j] / (near_enough * near_enough);
      }
      unfelt[j] = entry(j, j) == 0 ? std::max(unfelt[j], lengths_[j]) : unfelt[j];
      // A move that should have shown, and changed nothing, points to arithmetic in float.
      if (around_.differences.empty() &&
          std::abs(entry(j, j)) * unfelt[j] > near_enough * noise(j)) {
        precision_ = std::numeric_limits<float>::epsilon();
      }
    }
    wanted = around_.tabulate([&](Index j) {
      return std::min(longest[j], lengths_[j] > 0 ? better_length(j) : longest[j]);
    });
  }
}

bool LocalModel::measure_column(Index j) {
  // Downhill is where the minimum lies, unless the domain ends there.
  for (const double side : {-1, 1}) {
    Items offset(around_.size());
    offset[j] = around_.feasible_offset(j, side * std::copysign(lengths_[j], around_.slope[j]));
    if (offset[j] == 0) {
      return true;
    }
    if (const std::optional<Items> change = around_.response(offset)) {
      for (Index i = 0; i < around_.size(); ++i) {
        entry(i, j) = (*change)[i] / offset[j];
      }
      return true;
    }
  }
  return false;
}

/// Returns the error in item j of the gradient, which rounding in any variable adds to.
double LocalModel::noise(Index j) const {
  double terms = std::abs(around_.gradient[j]);
  for (Index k = 0; k < around_.size(); ++k) {
    terms += std::abs(entry(j, k) * around_.x[k]);
  }
  return precision_ * terms + around_.error(j);
}

/// Returns the geometric mean of the variable's scale and of the move that noise would hide.
double LocalModel::better_length(Index j) const {
  constexpr double stride = 1e4;
  constexpr double least_signal = 64;
  const double gradient = std::abs(around_.gradient[j]);
  // A move that changes f by much of its size is no longer local, even if f is straight.
  const double local =
      std::max(lengths_[j], ratio_of(short_share * around_.objective_scale(), gradient));
  const double curvature = std::abs(entry(j, j));
  if (curvature * lengths_[j] <= noise(j)) {
    const double limit = gradient > 0 ? local : short_share * around_.travel(j);
    return std::max(lengths_[j], std::min(stride * lengths_[j], limit));
  }
  const double hidden = noise(j) / curvature;
  // A variable that has hardly moved takes its scale from its slope, or from those coupled to it.
  double force = std::abs(around_.slope[j]);
  for (Index k = 0; k < around_.size(); ++k) {
    force =
        std::max(force, std::min(std::abs(entry(j, k)), std::abs(entry(k, j))) * around_.extent(k));
  }
  const double scale = force / curvature;
  const double length = std::max(std::sqrt(scale) * std::sqrt(hidden), least_signal * hidden);
  return length > 0 ? std::min(length, gradient > 0 ? local : length) : lengths_[j];
}

/// A diagonal entry may vanish at an inflection, so it is raised to what the slope and the
/// couplings imply. For a sum of squares the first of these is Gauss-Newton's curvature.
void LocalModel::read_diagonal() {
  const double fall = 4 * around_.objective_scale();
  const Items own = around_.tabulate([&](Index j) {
    const double slope = std::abs(around_.slope[j]);
    return std::max(std::abs(entry(j, j)), fall > 0 ? slope / fall * slope : 0);
  });
  diagonal_ = own;
  // Of two variables, the one that promises the greater fall keeps its curvature. Otherwise the
  // other would be sent far off in the time that it takes to gain that fall. Finite differences
  // give too rough a curvature to rank them by.
  const Items falls = around_.tabulate([&](Index j) {
    return own[j] > 0 && around_.differences.empty() ? around_.slope[j] / own[j] * around_.slope[j]
                                                     : 0;
  });
  for (Index j = 0; j < around_.size(); ++j) {
    for (Index k = 0; k < around_.size(); ++k) {
      const double coupling = std::min(std::abs(entry(j, k)), std::abs(entry(k, j)));
      if (diagonal_[k] > 0 && !around_.is_held(k) && falls[j] <= falls[k]) {
        diagonal_[j] = std::max(diagonal_[j], coupling / diagonal_[k] * coupling);
      }
    }
  }
}

void LocalModel::find_scales() {
  // Without curvature, a move by the variable's own size is taken to matter as much as f has.
  const double height = around_.objective_scale() > 0 ? std::sqrt(around_.objective_scale()) : 1;
  scales_ = around_.tabulate([&](Index i) {
    const double size = std::max(std::abs(around_.x[i]), around_.travel(i));
    for (const double scale : {1 / std::sqrt(diagonal_[i]), size / height}) {
      if (std::isnormal(around_.space().rounded(scale)) &&
          std::isnormal(around_.space().rounded(1 / scale))) {
        return scale;
      }
    }
    return 1.0;
  });
}

void LocalModel::decompose() {
  const Index size = around_.size();
  Items scaled(size * size);
  for (Index j = 0; j < size; ++j) {
    for (Index i = 0; i < size; ++i) {
      // Of two estimates, the one from the longer move has less noise.
      const bool by_column =
          std::pair(lengths_[j] / scales_[j], j) >= std::pair(lengths_[i] / scales_[i], i);
      const bool is_free = !around_.is_held(i) && !around_.is_held(j);
      const double own = (by_column ? entry(i, j) : entry(j, i)) * scales_[i] * scales_[j];
      scaled[j * size + i] = is_free && std::isfinite(own) ? own : static_cast<double>(i == j);
    }
  }
  Eigenpairs pairs = jacobi_eigenpairs(std::move(scaled), size);
  eigenvalues_ = std::move(pairs.values);
  eigenvectors_ = std::move(pairs.vectors);
}

/// Applies the inverse Hessian. If `is_wary`, a blurred eigenvalue is taken to be well below its
/// measure.
Items LocalModel::solve(const Items& slope, bool is_wary) const {
  const Index size = around_.size();
  Items scaled =
      around_.tabulate([&](Index i) { return around_.is_held(i) ? 0 : slope[i] * scales_[i]; });
  if (is_whole()) {
    Items solved(size);
    for (Index k = 0; k < size; ++k) {
      const double* const vector = &eigenvectors_[k * size];
      const double measured = std::max(std::abs(eigenvalues_[k]), std::sqrt(precision_) / 16);
      const double curvature = is_wary && measured <= blur_ ? measured / 16 : measured;
      const double weight =
          std::inner_product(scaled.begin(), scaled.end(), vector, 0.0) / curvature;
      for (Index i = 0; i < size; ++i) {
        solved[i] += weight * vector[i];
      }
    }
    scaled = std::move(solved);
  }
  return around_.tabulate([&](Index i) { return scaled[i] * scales_[i]; });
}

Items LocalModel::newton_step(const Items& slope) const {
  const Items solved = solve(slope);
  return around_.tabulate([&](Index i) { return around_.clipped_offset(i, -solved[i]); });
}

double LocalModel::decrease(const Items& slope) const {
  const Items solved = solve(slope);
  return around_.total(std::inner_product(slope.begin(), slope.end(), solved.begin(), 0.0)) / 2;
}

Items LocalModel::uncertainty() const {
  if (!is_whole()) {
    return solve(around_.tabulate([&](Index i) { return around_.error(i); }));
  }
  Items spread(around_.size());
  for (Index j = 0; j < around_.size(); ++j) {
    const Items effect =
        solve(around_.tabulate([&](Index i) { return i == j ? around_.error(j) : 0; }), true);
    std::ranges::transform(spread, effect, spread.begin(),
                           [](double sum, double term) { return std::hypot(sum, term); });
  }
  return spread;
}

Items LocalModel::passed_on(const Items& tolerances, double share_of_mean) const {
  Items scaled = around_.tabulate([&](Index i) { return tolerances[i] / scales_[i]; });
  double sum = 0;
  for (Index i = 0; i < around_.size(); ++i) {
    sum += has_effect(i) ? scaled[i] : 0;
  }
  const double mean = around_.total(sum) / static_cast<double>(around_.space().whole_size());
  // Each sweep goes one link further along every chain of couplings.
  for (Index sweep = 0; is_whole() && sweep < around_.size(); ++sweep) {
    for (Index j = 0; j < around_.size(); ++j) {
      for (Index i = 0; i < around_.size(); ++i) {
        const double coupling =
            std::min(std::abs(entry(i, j)), std::abs(entry(j, i))) * scales_[i] * scales_[j];
        scaled[i] = std::max(scaled[i], std::min(coupling, 1.0) * scaled[j]);
      }
    }
  }
  return around_.tabulate([&](Index i) {
    return around_.is_held(i) ? 0 : std::max(scaled[i], share_of_mean * mean) * scales_[i];
  });
}

Worst LocalModel::forward_error(const Items& distances, const Items& tolerances) const {
  const Items allowed = passed_on(tolerances, is_whole() ? 0 : unknown_coupling);
  return around_.worst([&](Index i) {
    // A step that has overflowed is not within any tolerance.
    const double ratio = around_.is_held(i) ? 0 : ratio_of(distances[i], allowed[i]);
    return std::isnan(ratio) ? HUGE_VAL : ratio;
  });
}

std::vector<Items> LocalModel::unresolved_directions() const {
  std::vector<Items> directions;
  for (Index k = 0; k < std::ssize(eigenvalues_); ++k) {
    if (std::abs(eigenvalues_[k]) <= blur_) {
      const double* const vector = &eigenvectors_[k * around_.size()];
      directions.push_back(around_.tabulate([&](Index i) { return vector[i] * scales_[i]; }));
    }
  }
  return directions;
}

std::optional<Items> LocalModel::negative_curvature() const {
  constexpr double clearly_negative = -1e-4;
  const auto least = std::ranges::min_element(eigenvalues_);
  if (least == eigenvalues_.end() || *least > std::min(clearly_negative, -blur_)) {
    return std::nullopt;
  }
  const double* const vector = &eigenvectors_[(least - eigenvalues_.begin()) * around_.size()];
  const double length = around_.worst([&](Index i) { return lengths_[i] / scales_[i]; }).ratio;
  return around_.tabulate([&](Index i) { return length * vector[i] * scales_[i]; });
}

}  // namespace thalweg::detail

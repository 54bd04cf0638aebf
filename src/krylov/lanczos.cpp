// The iteration keeps three vectors and does not reorthogonalise. Lost orthogonality repeats
// eigenvalues, but does not move the ends of the spectrum (Paige, 1980).
#include "krylov/lanczos.hpp"

#include <algorithm>
#include <cmath>

#include "krylov/tridiagonal.hpp"

namespace thalweg::detail {
namespace {

struct Verdict {
  Spectrum spectrum;
  /// Whether further iterations cannot improve that end.
  bool min_is_final = false;
  bool max_is_final = false;
};

Verdict judge(const Tridiagonal& matrix, double next_coupling, Index size, double precision) {
  // A random start has less than this on a given eigenvector about once in a thousand.
  const double least_weight = 1e-6 / static_cast<double>(size);
  const auto [min, max] = matrix.extremes();
  const double resolution = 4 * precision * std::max(-min, max) / spectrum_accuracy;
  const auto is_lost = [&](double end) { return std::abs(end) < resolution; };
  const auto has_converged = [&](double end, double outwards) {
    const double point = end + outwards * spectrum_accuracy * std::abs(end);
    return !is_lost(end) && matrix.weight_beyond(point, next_coupling) <= least_weight;
  };
  const Spectrum spectrum{.min = min,
                          .max = max,
                          .min_converged = has_converged(min, -1),
                          .max_converged = has_converged(max, 1),
                          .steps = matrix.size()};
  return {spectrum, spectrum.min_converged || is_lost(min), spectrum.max_converged || is_lost(max)};
}

}  // namespace

Spectrum run_lanczos(Space& space, const LanczosOperator& linear, const LanczosLimits& limits) {
  const TimeCriterion time_limit = limits.time_limit.started();
  const bool scaled = static_cast<bool>(linear.precondition);
  Vector previous = space.allocate();
  Vector current = space.allocate();
  Vector next = space.allocate();
  Vector scaled_current = scaled ? space.allocate() : Vector();

  // This normalises `next` in the preconditioner's norm, makes it the current vector, and returns
  // its former length.
  const auto advance = [&] {
    if (scaled) {
      linear.precondition(next, scaled_current);
    }
    const double length = scaled ? std::sqrt(space.dot(next, scaled_current)) : space.norm(next);
    if (std::isnormal(length)) {
      if (scaled) {
        space.assign(scaled_current, {{1 / length, scaled_current}});
      }
      space.assign(previous, {{1 / length, next}});
      std::swap(previous, current);
    }
    return length;
  };

  constexpr double nan = std::numeric_limits<double>::quiet_NaN();
  Verdict verdict{{.min = nan, .max = nan}};
  Tridiagonal matrix;
  space.fill(current, 0);
  space.randomize(next, 0);
  bool goes_on = std::isnormal(advance());
  double coupling = 0;
  // In few dimensions the Krylov space is allowed to fill the whole space, which gives the ends
  // exactly.
  Index next_look = std::min<Index>(space.whole_size(), 16);
  while (goes_on) {
    const Vector& v = scaled ? scaled_current : current;
    linear.apply(v, next);
    const double diagonal = space.dot(v, next);
    if (!std::isfinite(diagonal)) {
      break;
    }
    matrix.add(diagonal, coupling);
    space.assign(next, {{1, next}, {-diagonal, current}, {-coupling, previous}});
    coupling = advance();
    goes_on = std::isnormal(coupling) && matrix.size() < limits.max_iterations &&
              time_limit.check() == StoppingTest::none;
    if (matrix.size() >= next_look || !goes_on) {
      verdict = judge(matrix, coupling, space.whole_size(), linear.precision);
      goes_on = goes_on && (!verdict.max_is_final || (limits.needs_min && !verdict.min_is_final));
      next_look += 1 + next_look / 8;
    }
  }
  verdict.spectrum.preconditioned = scaled;
  return verdict.spectrum;
}

}  // namespace thalweg::detail

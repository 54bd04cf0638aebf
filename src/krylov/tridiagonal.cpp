// The eigenvalues are found here, and not by LAPACK, because every solve asks for them and should
// not have to load it.
#include "krylov/tridiagonal.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "base/simd.hpp"
#include "common/lane_exp.hpp"

namespace thalweg::detail {
namespace {

/// Shifts that are tried in one sweep. They share SIMD lanes, and so cost little more than one.
constexpr int shifts = 8;

/// Narrows an interval of t that holds the edge, where the shift is sinh(t) times a minute unit.
/// That is a logarithmic scale which passes through 0.
class Bracket {
public:
  double place(int k) const { return low_ + (high_ - low_) * (k + 1) / (shifts + 1); }
  double middle() const { return (low_ + high_) / 2; }

  static double shift_at(double t) {
    constexpr double unit = 1e-20;
    const double power = lane_exp(t);
    return unit / 2 * (power - 1 / power);
  }

  /// The edge is above this many of the shifts.
  void narrow(int below) {
    const double low = place(below - 1);
    high_ = place(below);
    low_ = low;
  }

private:
  // A little beyond the shifts -1 and 1.
  double low_ = -47;
  double high_ = 47;
};

/// A matrix is positive definite if all its leading minors are positive. For each shift of `least`
/// this has the sign of the lowest minor of T - shift I, and then for `largest` of shift I - T.
template <class Rows>
std::array<double, 2 * shifts> lowest_minors(const Rows& rows, double scale, const Bracket& least,
                                             const Bracket& largest) {
  // So few pivots cannot underflow together, and a division for each would cost the most.
  constexpr std::size_t rows_per_division = 6;
  using Four = cpu::Pack<double>;
  constexpr int packs = 2 * shifts / Four::count;
  std::array<double, 2 * shifts> numbers{};
  for (int k = 0; k < shifts; ++k) {
    numbers[k] = least.place(k);
    numbers[shifts + k] = largest.place(k);
  }
  std::ranges::transform(numbers, numbers.begin(), Bracket::shift_at);

  Four::Items minor[packs];
  Four::Items previous[packs] = {};
  Four::Items lowest[packs];
  for (int k = 0; k < packs; ++k) {
    minor[k] = lowest[k] = Four::Items{} + 1;
  }
  for (std::size_t first = 0; first < rows.size(); first += rows_per_division) {
    for (std::size_t i = first; i < std::min(first + rows_per_division, rows.size()); ++i) {
      const double diagonal = scale * rows[i].diagonal;
      const double square = (scale * rows[i].coupling) * (scale * rows[i].coupling);
      for (int k = 0; k < packs; ++k) {
        const Four::Items shift = Four::at(numbers.data() + k * Four::count);
        const Four::Items next =
            (2 * k < packs ? diagonal - shift : shift - diagonal) * minor[k] - square * previous[k];
        previous[k] = minor[k];
        minor[k] = next;
        lowest[k] = next < lowest[k] ? next : lowest[k];
      }
    }
    for (int k = 0; k < packs; ++k) {
      previous[k] /= minor[k];
      minor[k] = Four::Items{} + 1;
    }
  }
  for (int k = 0; k < packs; ++k) {
    Four::at(numbers.data() + k * Four::count) = lowest[k];
  }
  return numbers;
}

}  // namespace

theory::Interval Tridiagonal::extremes() const {
  double norm = 0;
  for (const Row& row : rows_) {
    norm = std::max({norm, std::abs(row.diagonal), std::abs(row.coupling)});
  }
  if (size() == 1 || norm == 0) {
    return {rows_[0].diagonal, rows_[0].diagonal};
  }
  const double scale = 1 / (3 * norm);

  constexpr int sweeps = 9;
  Bracket least;
  Bracket largest;
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    std::array<double, 2 * shifts> lowest{};
    cpu::run_packed([&] { lowest = lowest_minors(rows_, scale, least, largest); });
    const auto definite = [&](int first) {
      return static_cast<int>(std::count_if(lowest.begin() + first, lowest.begin() + first + shifts,
                                            [](double value) { return value > 0; }));
    };
    least.narrow(definite(0));
    largest.narrow(shifts - definite(shifts));
  }
  return {Bracket::shift_at(least.middle()) / scale, Bracket::shift_at(largest.middle()) / scale};
}

/// The bound is one over the sum of the squares of the Lanczos polynomials at that point.
double Tridiagonal::weight_beyond(double point, double next_coupling) const {
  constexpr double plenty = 1e100;
  double previous = 0;
  double polynomial = 1;
  double sum = 1;
  for (Index k = 0; k < size() && sum < plenty; ++k) {
    const double coupling = k + 1 < size() ? rows_[k + 1].coupling : next_coupling;
    if (coupling == 0) {
      return 0;
    }
    const double next = (point - rows_[k].diagonal) / coupling * polynomial -
                        rows_[k].coupling / coupling * previous;
    previous = polynomial;
    polynomial = next;
    sum += next * next;
  }
  return 1 / sum;
}

}  // namespace thalweg::detail

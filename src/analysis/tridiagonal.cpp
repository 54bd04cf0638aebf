// The eigenvalues are found here, and not by LAPACK, because every solve asks for them and should
// not have to load it.
#include "analysis/tridiagonal.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace thalweg::detail {
namespace {

/// Shifts that are tried in one sweep. Their divisions overlap, so they cost little more than one.
constexpr int shifts = 8;

/// Narrows an interval of t that holds the edge, where the shift is sinh(t) times a minute unit.
/// That is a logarithmic scale which passes through 0.
class Bracket {
public:
  double shift(int k) const { return unit * std::sinh(place(k)); }
  double middle() const { return unit * std::sinh((low_ + high_) / 2); }

  /// The edge is above this many of the shifts.
  void narrow(int below) {
    const double low = place(below - 1);
    high_ = place(below);
    low_ = low;
  }

private:
  static constexpr double unit = 1e-20;

  double place(int k) const { return low_ + (high_ - low_) * (k + 1) / (shifts + 1); }

  // A little beyond the shifts -1 and 1.
  double low_ = -47;
  double high_ = 47;
};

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

  // T - shift I is positive definite, or negative definite, if all its pivots have that sign.
  constexpr int sweeps = 9;
  Bracket least;
  Bracket largest;
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    std::array<double, 2 * shifts> shift{};
    std::array<double, 2 * shifts> pivot{};
    std::array<double, 2 * shifts> lowest{};
    std::array<double, 2 * shifts> sign{};
    for (int k = 0; k < 2 * shifts; ++k) {
      sign[k] = k < shifts ? 1 : -1;
      shift[k] = k < shifts ? least.shift(k) : largest.shift(k - shifts);
      pivot[k] = lowest[k] = 1;
    }
    for (const Row& row : rows_) {
      const double square = (scale * row.coupling) * (scale * row.coupling);
      for (int k = 0; k < 2 * shifts; ++k) {
        pivot[k] = sign[k] * (scale * row.diagonal - shift[k]) - square / pivot[k];
        lowest[k] = pivot[k] < lowest[k] ? pivot[k] : lowest[k];
      }
    }
    const auto definite = [&](int first) {
      return static_cast<int>(std::count_if(lowest.begin() + first, lowest.begin() + first + shifts,
                                            [](double value) { return value > 0; }));
    };
    least.narrow(definite(0));
    largest.narrow(shifts - definite(shifts));
  }
  return {least.middle() / scale, largest.middle() / scale};
}

/// One over the sum of the squares of the Lanczos polynomials at that point.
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

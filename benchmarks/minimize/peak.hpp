// The model of the races of fits: a Gaussian peak on a background.
#pragma once

#include <cmath>

namespace fit_race {

inline constexpr const char* peak_formula = "y = a*exp(-((x-m)/s)^2/2) + c";

/// The residuals of some consecutive points.
struct Peak {
  const double* x;
  const double* y;
  int count;

  template <class Number>
  bool operator()(const Number* p, Number* residuals) const {
    using std::exp;
    for (int i = 0; i < count; ++i) {
      const Number u = (x[i] - p[1]) / p[2];
      residuals[i] = p[0] * exp(-0.5 * u * u) + p[3] - y[i];
    }
    return true;
  }
};

/// The points of each member of a batch.
inline constexpr int points_a_fit = 25;

void fit_by_tiny_solver(const Peak& peak, double tolerance, double* parameters);

}  // namespace fit_race

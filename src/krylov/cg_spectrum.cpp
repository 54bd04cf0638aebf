#include "krylov/cg_spectrum.hpp"

#include <cmath>
#include <limits>

#include "control/assessment.hpp"

namespace thalweg::detail {

void CgSpectrum::add(const CgScalars::Record& record) {
  if (options_.method == Method::cg) {
    const double beta = record.beta;
    const double last_length = last_ ? last_->step : 1;
    smoothing_ = 1 + beta * smoothing_;
    if (matrix_.size() < most_logged_iterations) {
      matrix_.add(1 / record.step + beta / last_length, std::sqrt(beta) / last_length);
      strides_.push_back({record.step * smoothing_, record.step * record.r_z});
    }
  }
  before_last_ = std::exchange(last_, record);
  findings_.reset();
}

/// Returns how far x has moved in the last fifth of the iterations, by the identities of Hestenes
/// and Stiefel (1952).
double CgSpectrum::recent_distance() const {
  const double unit = strides_.back().length;
  double lengths = 0;
  double square = 0;
  for (const Stride& stride : std::span(strides_).last(1 + strides_.size() / 5)) {
    square += (2 * lengths + stride.length / unit) * (stride.gain / unit);
    lengths += stride.length / unit;
  }
  return unit * std::sqrt(square);
}

const CgSpectrum::Findings& CgSpectrum::findings() {
  return findings_ ? *findings_ : findings_.emplace(find());
}

CgSpectrum::Findings CgSpectrum::find() const {
  Tridiagonal two_steps;
  if (options_.method != Method::cg && options_.step == Step::exact && last_ && before_last_) {
    two_steps.add(1 / before_last_->step, 0);
    two_steps.add(1 / last_->step, std::sqrt(last_->r_z / before_last_->r_z) / before_last_->step);
  }
  const Tridiagonal& matrix = options_.method == Method::cg ? matrix_ : two_steps;
  if (matrix.size() == 0) {
    return {{}, last_ ? last_->p_a_p / last_->r_z : std::numeric_limits<double>::infinity()};
  }
  const auto [min, max] = matrix.extremes();
  const Spectrum spectrum{.min = min,
                          .max = max,
                          .preconditioned = options_.preconditioner != Preconditioner::none,
                          .steps = matrix.size()};
  // Rounding can push the least Ritz value to zero or below.
  const double least = std::max(min, std::numeric_limits<double>::epsilon() * max);
  // This supposes the whole residual to lie along the least eigenvector (Meurant and Tichy, 2019).
  double curvature = least * std::sqrt(smoothing_);
  // That is often far too pessimistic, as the distance that x has lately moved shows. A run after a
  // restart is too short to go by.
  if (last_ && std::ssize(strides_) == matrix.size() && matrix.size() < most_logged_iterations) {
    curvature = std::max(curvature, std::sqrt(last_->r_z) / recent_distance());
  }
  return {spectrum, curvature};
}

}  // namespace thalweg::detail

// The fused (predict-and-recompute) CG step. All the vector work of an iteration is fused with the
// SpMV, so that each vector crosses the memory bus once.
//
// The dot products of the next residual are predicted from sums over the present one. The
// predictions serve only for beta and the stopping test. The next iteration recomputes them before
// it chooses its step length, so their errors do not accumulate (Meurant, 1987; Chen and Carson,
// 2020).
#pragma once

#include <cstdint>

#include "common/cg_scalars.hpp"

namespace thalweg::detail {

/// The preconditioner M is the identity or Jacobi. In place of r and q = A p, the step keeps
/// z = M^-1 r and w = M^-1 q. A back end first calls load(). It then calls operator() for each item
/// before the SpMV reads that item of p, measure() for each item of q, and lastly finish().
template <class T>
struct FusedCgStep {
  using Totals = Sums<7>;

  T* e;
  /// For steepest descent, p may be the same array as z.
  T* p;
  T* z;
  T* w;
  CgScalars* scalars;
  /// It is null unless M is Jacobi. An operator that knows its diagonal uses that instead.
  const T* inverse_diagonal;
  /// Over ranks, these mark the rows whose products lack the ghosts' terms, and take the rank's
  /// totals in place of the scalars. An operator must then call measure_interior() for those rows.
  const std::uint8_t* is_boundary = nullptr;
  double* own_totals = nullptr;
  T step = 0;
  T beta = 0;

  THALWEG_HOST_DEVICE void load() {
    step = static_cast<T>(scalars->step);
    beta = static_cast<T>(scalars->beta());
  }

  THALWEG_HOST_DEVICE bool is_jacobi() const { return inverse_diagonal != nullptr; }
  THALWEG_HOST_DEVICE T diagonal(Index i) const {
    return is_jacobi() ? 1 / inverse_diagonal[i] : 1;
  }

  /// Returns what operator() will make of an item of p.
  THALWEG_HOST_DEVICE T next_direction(Index i) const { return z[i] - step * w[i] + beta * p[i]; }

  /// Applies the previous iteration's update to e and z, and forms the new p.
  THALWEG_HOST_DEVICE void operator()(Index i) const {
    const T direction = p[i];
    const T scaled = z[i] - step * w[i];
    e[i] += step * direction;
    z[i] = scaled;
    p[i] = scaled + beta * direction;
  }

  /// Stores w, and returns the terms of r'r, r'z, p'q, r'q, q'q, z'q and w'q. `product` is item i
  /// of q, and `d` is item i of the diagonal of M.
  THALWEG_HOST_DEVICE Totals measure(Index i, T product, T d) const {
    const T scaled = product / d;
    const double q = product;
    const double own_z = z[i];
    const double r = own_z * d;
    const double p_q = p[i] * q;
    w[i] = scaled;
    return {r * r, r * own_z, p_q, r * q, q * q, own_z * q, scaled * q};
  }

  /// Does the same, but leaves the product of a boundary row in w, and takes it for 0.
  THALWEG_HOST_DEVICE Totals measure_interior(Index i, T product, T d) const {
    const bool is_left = is_boundary[i] != 0;
    const Totals terms = measure(i, is_left ? 0 : product, d);
    w[i] = is_left ? product : w[i];
    return terms;
  }

  THALWEG_HOST_DEVICE void finish(const Totals& totals) const {
    if (own_totals != nullptr) {
      for (int k = 0; k < Totals::count; ++k) {
        own_totals[k] = totals.value[k];
      }
      return;
    }
    const auto [r_r, r_z, p_q, r_q, q_q, z_q, w_q] = totals.value;
    CgScalars& now = *scalars;
    now.take_residual(r_r, r_z);
    // If the residual fell by eight digits in one iteration, the prediction lost that to rounding.
    if (now.iterations > 0 && r_r <= now.target_r_r) {
      now.step = 0;
      now.halted = target_met;
      return;
    }
    now.p_a_p = p_q;
    const double t = now.step_length();
    const double next_r_r = r_r - t * (2 * r_q - t * q_q);
    const double next_r_z = r_z - t * (2 * z_q - t * w_q);
    now.finish_and_log_step(next_r_r < 0 ? 0 : next_r_r, next_r_z < 0 ? 0 : next_r_z);
  }
};

}  // namespace thalweg::detail

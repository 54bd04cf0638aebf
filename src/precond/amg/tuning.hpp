// Multigrid's constants, each with its source. "Measured" means chosen for the least time to
// solution on the generators and the finite-element systems of docs/benchmarks.md, and checked on
// permuted and three-dimensional stretched meshes. The time is flat around all of those.
#pragma once

#include <algorithm>
#include <array>

#include "common/setup/prolongation_passes.hpp"

namespace thalweg::detail::amg_tuning {

/// Returns the item for a level from a list whose last serves all further ones.
template <class Item, std::size_t Count>
constexpr Item at_depth(const std::array<Item, Count>& items, int depth) {
  return items[std::min<std::size_t>(depth, Count - 1)];
}

/// Inverting a level of this size takes about a millisecond (measured).
inline constexpr int coarsest_size = 150;

/// A larger coarsest level gets a sparse Cholesky factor, which the host applies. Up to here the
/// dense inverse takes at most some tens of milliseconds, and stays on the device (measured).
inline constexpr Index largest_dense_level = 500;

/// A level at which coarsening has stalled is factorised if that takes less than about twenty
/// cycles do. This is in nanoseconds for each entry of the finest level.
inline constexpr double stalled_factor_time = 60;

/// A smoother does well enough by itself where Gershgorin's bound on the eigenvalues of D^-1 A is
/// below this, since the condition number is then under 20.
inline constexpr double dominant_bound = 1.9;

/// A rank that would have fewer nodes of a level than this gives them to another, since its
/// products would take about as long as its messages. A node has width^2 times the entries of a
/// scalar one.
constexpr Index least_nodes_of_a_rank(int width) { return 1000 / (width * width); }

/// At most so many ranks take turns to choose their roots. A turn is about 1% of a set-up, and thin
/// shares of a mesh need that many to keep the iterations within a tenth of one process's
/// (measured).
inline constexpr int longest_run = 16;

/// A level that kept more of the unknowns would at least quadruple the work of a cycle, as the sum
/// of the geometric series shows.
inline constexpr double slowest_coarsening = 0.75;

/// Aggregates that would keep more of the unknowns than this are merged. Pairs of nodes that have
/// as many unknowns as there are near-null vectors stay below it.
inline constexpr double merging_share = 0.55;

constexpr StrengthRule strength_rule(int depth, bool is_system) {
  return {
      // Measured. Coarse stencils are wide and uneven, and so are the traces of a system's blocks,
      // so more of those couplings count as strong.
      .threshold = at_depth(std::array{is_system ? 0.05 : 0.13, 0.06, 0.04}, depth),
      // A Jacobi sweep takes three quarters of any error out of a row whose couplings add up to
      // less than this share of its diagonal.
      .dominated_share = 0.25,
      // The positive couplings of bilinear elements reach 1/6 of the negative ones at an aspect
      // ratio of 2, and tend to 1/3. Aggregates that do not line up leave less on coarse levels.
      // For a system a lower share doubles the hierarchy on ordinary tetrahedra (measured).
      .least_positive_share = is_system ? 0.3 : at_depth(std::array{0.15, 0.05}, depth),
      // On a long bilinear element a cancelling coupling is as large as the positive one, at a
      // corner of the mesh, or else smaller. The factor for coarse levels is measured.
      .cancelling_factor = at_depth(std::array{1.1, 3.0}, depth),
      // At that corner the cancelling coupling is half of the strongest.
      .most_cancelled_share = 0.55,
      // On long elements the cancelling couplings add up to the positive ones. A stencil of higher
      // order, such as the biharmonic one, has positive couplings that nothing cancels.
      .least_cancelling = 0.25};
}

/// Measured. It pays to keep P sparse on the first two levels, unless the second is small beside
/// the first. The first share is just below 1/6, so that a seven-point stencil keeps every
/// coupling.
constexpr Truncation truncation(int depth, Index entries, Index first_entries) {
  if (depth > 1 || 8 * entries < first_entries) {
    return {Truncation::limit, 0.03};
  }
  return {4, depth == 0 ? 0.16 : 0.13};
}

/// This is divided by the largest eigenvalue. Vanek, Mandel and Brezina (1996) have 4/3, for the
/// exact eigenvalue and no truncation, both of which weaken the smoothing here (measured).
inline constexpr double prolongation_weight = 1.7;

/// Eight Lanczos iterations bring out an eigenvalue that lies a quarter above a million others. A
/// small matrix can afford more.
constexpr Index lanczos_iterations(Index entries) { return entries > 1000000 ? 8 : 12; }

/// The margin above the largest Ritz value is that of PETSc's Chebyshev smoother.
inline constexpr double ritz_margin = 1.1;

/// A level gets a smoother of higher degree if that costs little beside the finest level
/// (measured).
constexpr int smoother_degree(int depth, Index entries, Index first_entries) {
  if (depth > 0 && 4 * entries > first_entries) {
    return 1;
  }
  if (24 * entries < first_entries) {
    return 4;
  }
  return 16 * entries < first_entries ? 3 : 2;
}

/// Returns the ratio of the ends of the spectrum that a Chebyshev smoother damps. The coarse level
/// sees to what lies below. It is measured for the degrees 1 and 2, and then grows with the square
/// of the degree, which keeps the damping factor below about a third.
constexpr double smoothing_width(int degree) {
  return degree <= 2 ? std::array{3.3, 7.0}[degree - 1] : 0.75 * (degree + 1) * (degree + 1);
}

/// Divided by the largest eigenvalue, this damps the upper half of the spectrum best.
inline constexpr double jacobi_weight = 4.0 / 3;

}  // namespace thalweg::detail::amg_tuning

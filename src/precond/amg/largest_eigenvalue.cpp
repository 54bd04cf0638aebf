#include "precond/amg/largest_eigenvalue.hpp"

#include <algorithm>
#include <cmath>

#include "base/mix_bits.hpp"
#include "common/vector_passes.hpp"
#include "cpu/vector_team.hpp"
#include "krylov/tridiagonal.hpp"

namespace thalweg::detail {
namespace {

double row_product(const HostCsr& matrix, Index i, const double* x) {
  constexpr int lanes = 4;
  const Range row = matrix.row(i);
  double parts[lanes] = {};
  Index k = row.first;
  for (; k + lanes <= row.end; k += lanes) {
    cpu::prefetch(matrix.values + k, cpu::tuning::prefetch_distance);
    for (int lane = 0; lane < lanes; ++lane) {
      parts[lane] += matrix.values[k + lane] * x[matrix.indices[k + lane]];
    }
  }
  double sum = cpu::fold_lanes<lanes>(parts);
  for (; k < row.end; ++k) {
    sum += matrix.values[k] * x[matrix.indices[k]];
  }
  return sum;
}

}  // namespace

double gershgorin_bound(const HostCsr& matrix, const double* diagonal, int threads) {
  std::vector<double> bounds(threads);
  cpu::for_each_part(threads, [&](int part) {
    const Range rows = cpu::share(matrix.rows, part, threads);
    double bound = 1;
    for (Index i = rows.first; i < rows.end; ++i) {
      const Range row = matrix.row(i);
      double sum = 0;
      for (Index k = row.first; k < row.end; ++k) {
        sum += std::abs(matrix.values[k]);
      }
      bound = diagonal[i] > 0 ? std::max(bound, sum / diagonal[i]) : bound;
    }
    bounds[part] = bound;
  });
  return std::ranges::max(bounds);
}

double largest_ritz_value(const HostCsr& matrix, const double* diagonal, int threads) {
  // Eight Lanczos iterations bring out an eigenvalue that lies a quarter above a million others.
  constexpr Index large_matrix = 1000000;
  const int steps = matrix.entries() > large_matrix ? 8 : 12;
  const Index size = matrix.rows;
  cpu::Buffer<double> current(size);
  auto previous = cpu::Buffer<double>::zeroed(size);
  cpu::VectorTeam team(size, threads);
  const auto sum = [&](const auto& term) {
    double total = 0;
    team.reduce(size, [&](Index i) { return Sums<1>{term(i)}; }, StoreSums{&total});
    return total;
  };
  double length = std::sqrt(sum([&](Index i) {
    current[i] = diagonal[i] > 0 ? (2 * uniform_from(i) - 1) / std::sqrt(diagonal[i]) : 0;
    return current[i] * diagonal[i] * current[i];
  }));
  double previous_length = 1;
  Tridiagonal lanczos;
  while (lanczos.size() < steps && length > 1e-8) {
    // The vectors are left at their lengths, which saves a pass.
    const double quotient = sum([&](Index i) {
      const double product = row_product(matrix, i, current.data()) / length;
      previous[i] =
          diagonal[i] > 0 ? product / diagonal[i] - previous[i] * (length / previous_length) : 0;
      return product * (current[i] / length);
    });
    lanczos.add(quotient, lanczos.size() == 0 ? 0 : length);
    previous_length = length;
    length = std::sqrt(sum([&](Index i) {
      previous[i] -= quotient / previous_length * current[i];
      return previous[i] * diagonal[i] * previous[i];
    }));
    std::swap(previous, current);
  }
  return lanczos.size() > 0 ? lanczos.extremes().upper : 1;
}

}  // namespace thalweg::detail

#include <algorithm>
#include <cmath>

#include "common/vector_passes.hpp"
#include "cpu/vector_team.hpp"
#include "dense/householder.hpp"

namespace thalweg::detail {
namespace {

constexpr Index widest = 32;
/// Columns whose squared lengths are within this factor of 1 need no scaling.
constexpr double safe_range = 1e200;
/// What is left of such a column is then far below its rounding, and too small to square.
constexpr double negligible_square = 1e-280;

double dot(std::span<const double> x, std::span<const double> y) {
  return cpu::sum_over({0, std::ssize(x)}, Dot<double>{x.data(), y.data()}).value[0];
}

bool needs_no_scaling(HostMatrix& stack) {
  for (Index j = 0; j < stack.columns(); ++j) {
    const double square = dot(stack.column(j), stack.column(j));
    if (std::isnan(square) || square < 1 / safe_range || square > safe_range) {
      return false;
    }
  }
  return true;
}

/// The Householder reflection that gathers column j of the new rows into the diagonal.
void reflect(HostMatrix& stack, Index j) {
  const Index width = stack.columns();
  const std::span<double> x = stack.column(j).subspan(width);
  const double alpha = stack(j, j);
  const double square = alpha * alpha + dot(x, x);
  if (square > negligible_square) {
    const double beta = -std::copysign(std::sqrt(square), alpha);
    const double head = alpha - beta;
    for (Index k = j + 1; k < width; ++k) {
      const std::span<double> y = stack.column(k).subspan(width);
      const double factor = (head * stack(j, k) + dot(x, y)) / (beta * head);
      stack(j, k) += factor * head;
      THALWEG_INDEPENDENT
      for (std::size_t i = 0; i < x.size(); ++i) {
        y[i] += factor * x[i];
      }
    }
    stack(j, j) = beta;
  }
  std::ranges::fill(x, 0);
}

}  // namespace

void absorb_rows(HostMatrix& stack) {
  bool is_done = false;
  cpu::run_simd([&] {
    is_done = stack.columns() <= widest && needs_no_scaling(stack);
    for (Index j = 0; j < stack.columns() && is_done; ++j) {
      reflect(stack, j);
    }
  });
  if (!is_done) {
    triangularize(stack);
  }
}

}  // namespace thalweg::detail

// A dense Jacobian, reduced by QR to a triangle that serves every step from the same point.
#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "base/threads.hpp"
#include "dense/dense_least_squares.hpp"
#include "dense/householder.hpp"
#include "least_squares/nonlinear/linearization.hpp"
#include "matrix/entries.hpp"

namespace thalweg::detail {
namespace {

/// The R of some rows of [J r]. Blocks of rows are stacked under it one by one, so the work stays
/// in the cache.
template <class T>
HostMatrix reduce(const Dense<T>& jacobian, std::span<const T> r, Range rows) {
  constexpr Index cached_entries = 3000;
  const Index width = jacobian.columns + 1;
  const Index height = std::min(rows.size(), std::max(cached_entries / width - width, 4 * width));
  const bool by_rows = jacobian.layout == Layout::row_major;
  const Index pitch = line_pitch(jacobian);
  HostMatrix stack(width + height, width);
  for (Index top = rows.first; top < rows.end; top += height) {
    const Index count = std::min(height, rows.end - top);
    for (Index j = 0; j < width; ++j) {
      const bool is_r = j == jacobian.columns;
      const T* const source =
          is_r ? &r[top] : &jacobian.values[by_rows ? top * pitch + j : j * pitch + top];
      const Index stride = by_rows && !is_r ? pitch : 1;
      for (Index i = 0; i < count; ++i) {
        stack(width + i, j) = source[i * stride];
      }
    }
    absorb_rows(stack);
  }
  return stack;
}

/// The parts depend on the shape alone. A wide matrix is left whole, to LAPACK's own threads.
template <class T>
HostMatrix reduce_in_parts(const Dense<T>& jacobian, std::span<const T> r, int thread_limit) {
  constexpr Index rows_per_part = 16384;
  constexpr Index widest_shared = 40;
  const Index width = jacobian.columns + 1;
  const auto parts = static_cast<int>(
      width > widest_shared
          ? 1
          : std::bit_floor(std::clamp<std::size_t>(jacobian.rows / rows_per_part, 1, 64)));
  HostMatrix stack(parts * width, width);
  const int threads =
      std::min(parts, cpu::useful_threads(jacobian.rows * width * width, thread_limit));
  cpu::for_each_share(parts, threads, [&](Range own) {
    for (Index part = own.first; part < own.end; ++part) {
      const HostMatrix top =
          reduce(jacobian, r, cpu::share(jacobian.rows, static_cast<int>(part), parts));
      for (Index j = 0; j < width; ++j) {
        std::ranges::copy(top.column(j).first(width), &stack(part * width, j));
      }
    }
  });
  triangularize(stack);
  return stack;
}

/// Copies the Jacobian to `values` in column-major order, with zeros for each column that is not
/// finite. Returns the first entry at fault in each of those.
template <class T>
std::vector<Linearization::SteepEntry> copy_finite_columns(const Dense<T>& jacobian,
                                                           std::vector<T>& values) {
  const bool by_rows = jacobian.layout == Layout::row_major;
  const Index pitch = line_pitch(jacobian);
  std::vector<Linearization::SteepEntry> steep;
  values.resize(jacobian.rows * jacobian.columns);
  for (Index j = 0; j < jacobian.columns; ++j) {
    const auto column = std::span(values).subspan(j * jacobian.rows, jacobian.rows);
    for (Index i = 0; i < jacobian.rows; ++i) {
      column[i] = jacobian.values[by_rows ? i * pitch + j : j * pitch + i];
      if (!std::isfinite(column[i])) {
        steep.push_back({i, j});
        std::ranges::fill(column, T{0});
        break;
      }
    }
  }
  return steep;
}

class FactorizedJacobian final : public Linearization {
public:
  FactorizedJacobian(const HostMatrix& reduced, double precision, std::vector<SteepEntry> steep)
      : size_(reduced.columns() - 1), r_(size_, size_), precision_(precision) {
    steep_entries_ = std::move(steep);
    for (Index j = 0; j < size_; ++j) {
      std::ranges::copy(reduced.column(j).first(size_), r_.column(j).begin());
      target_.push_back(-reduced(j, size_));
    }
    for (Index j = 0; j < size_; ++j) {
      gradient_.push_back(
          -std::inner_product(target_.begin(), target_.end(), r_.column(j).begin(), 0.0));
      norms_.push_back(norm_of(r_.column(j)));
    }
  }

  bool is_self_contained() const override { return true; }

  Parameters step(const Parameters& scale, double damping, double /*accuracy*/) override {
    HostMatrix matrix(damping > 0 ? 2 * size_ : size_, size_);
    for (Index j = 0; j < size_; ++j) {
      for (Index i = 0; i <= j && scale[j] > 0; ++i) {
        matrix(i, j) = r_(i, j) / scale[j];
      }
      if (damping > 0) {
        matrix(size_ + j, j) = std::sqrt(damping);
      }
    }
    Parameters target = target_;
    target.resize(matrix.rows());
    Parameters p = DenseLeastSquares(std::move(matrix), precision_).solve(target);
    for (Index j = 0; j < size_; ++j) {
      p[j] = scale[j] > 0 ? p[j] / scale[j] : 0;
    }
    return p;
  }

  double length_of(const Parameters& p) override {
    Parameters product(size_);
    for (Index j = 0; j < size_; ++j) {
      for (Index i = 0; i <= j; ++i) {
        product[i] += r_(i, j) * p[j];
      }
    }
    return norm_of(product);
  }

  double removable(const Parameters& scale) override {
    HostMatrix matrix(size_, size_);
    for (Index j = 0; j < size_; ++j) {
      if (scale[j] > 0) {
        std::ranges::copy(r_.column(j), matrix.column(j).begin());
      }
    }
    return DenseLeastSquares(std::move(matrix), precision_).projected_norm(target_);
  }

  Certainty certainty() override {
    DenseLeastSquares solver(r_, precision_);
    return {solver.rank(), solver.rank() == size_ ? solver.standard_errors(1) : Parameters()};
  }

private:
  Index size_;
  HostMatrix r_;
  /// The right-hand side of the triangular system, -Q'r.
  Parameters target_;
  double precision_;
};

}  // namespace

template <class T>
std::unique_ptr<Linearization> factorize_jacobian(const Dense<T>& jacobian, std::span<const T> r,
                                                  double precision, int thread_limit) {
  // The reduction adds rounding of its own.
  const double rounding = std::numeric_limits<double>::epsilon() * std::sqrt(jacobian.rows);
  HostMatrix reduced = reduce_in_parts(jacobian, r, thread_limit);
  std::vector<Linearization::SteepEntry> steep;
  if (!std::all_of(reduced.data(), reduced.data() + reduced.rows() * reduced.columns(),
                   [](double entry) { return std::isfinite(entry); })) {
    std::vector<T> values;
    steep = copy_finite_columns(jacobian, values);
    reduced = reduce_in_parts<T>({jacobian.rows, jacobian.columns, values, Layout::column_major}, r,
                                 thread_limit);
  }
  return std::make_unique<FactorizedJacobian>(reduced, precision + rounding, std::move(steep));
}

template std::unique_ptr<Linearization> factorize_jacobian(const Dense<float>&,
                                                           std::span<const float>, double, int);
template std::unique_ptr<Linearization> factorize_jacobian(const Dense<double>&,
                                                           std::span<const double>, double, int);

}  // namespace thalweg::detail

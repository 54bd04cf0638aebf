// Compares a back end's operator with a plain serial loop.
#pragma once

#include <cmath>
#include <limits>
#include <numeric>

#include "common/fused_cg_step.hpp"
#include "matrix/csr_matrix.hpp"
#include "support/fixtures.hpp"

namespace thalweg::test {

/// Sizes around the widths of registers, warps, row groups, windows and chunks.
inline const std::vector<Index> awkward_sizes{0, 1, 2, 7, 31, 32, 33, 95, 97, 255, 257, 513, 1025};

/// A chain, with a few rows that couple to every `gap`-th other.
inline Entries with_long_rows(Index size, Index gap) {
  Entries matrix = tridiagonal(size, 4);
  for (const Index row : {Index{0}, size / 2, size / 2 + 1, size / 2 + 2, size - 1}) {
    for (Index j = row % 3; j < size; j += gap + row % 2) {
      matrix.add_pair(row, j, 0.25);
    }
  }
  return matrix;
}

/// Takes a fused CG step from random vectors, as if after a step length of 1/2 with a beta of 1/4.
/// Returns w.
template <class T, class Backend>
Vector check_fused_cg_step(Backend& backend, detail::SystemMatrix<T>& matrix,
                           const Entries& entries, const Vector& diagonal) {
  const Index n = entries.size;
  const Vector given = random_vector(4 * n, 12);
  const auto vectors = backend.template allocate<T>(4 * n);
  backend.upload(converted<T>(given).data(), vectors.data(), 4 * n);
  detail::CgScalars state{};
  state.begin(true, 0, 0, 9);
  state.iterations = 1;
  state.step = 0.5;
  state.r_z = 1;
  state.previous_r_z = 4;
  state.least_r_z = 1;
  const auto scalars = backend.template allocate<detail::CgScalars>(1);
  backend.upload(&state, scalars.data(), 1);
  T* const first = vectors.data();
  const auto inverse = backend.template allocate<T>(n);
  backend.map(n, detail::Reciprocal<T, T>{matrix.diagonal(), inverse.data()});
  matrix.fused_cg_step(
      {first, first + n, first + 2 * n, first + 3 * n, scalars.data(), inverse.data()});
  backend.download(scalars.data(), &state, 1);

  Vector expected = given;
  for (Index i = 0; i < n; ++i) {
    expected[i] += given[n + i] / 2;
    expected[2 * n + i] -= given[3 * n + i] / 2;
    expected[n + i] = expected[2 * n + i] + given[n + i] / 4;
  }
  const Vector q = entries.times({expected.begin() + n, expected.begin() + 2 * n});
  long double r_z_sum = 0;
  long double p_q_sum = 0;
  for (Index i = 0; i < n; ++i) {
    expected[3 * n + i] = q[i] / diagonal[i];
    r_z_sum += diagonal[i] * std::pow(expected[2 * n + i], 2);
    p_q_sum += expected[n + i] * q[i];
  }
  const auto length = static_cast<double>(r_z_sum / p_q_sum);
  double next_r_r = 0;
  for (Index i = 0; i < n; ++i) {
    next_r_r += std::pow(diagonal[i] * expected[2 * n + i] - length * q[i], 2);
  }
  const double tolerance = 1000 * double{std::numeric_limits<T>::epsilon()};
  const Vector found = converted<double>(detail::to_host(backend, first, 4 * n));
  EXPECT_TRUE(std::ranges::equal(found, expected, [&](double a, double b) {
    return std::abs(a - b) <= tolerance * (1 + std::abs(b));
  }));
  EXPECT_NEAR(state.step, length, tolerance);
  EXPECT_NEAR(state.r_r, next_r_r, 100 * tolerance * next_r_r + tolerance);
  return {found.begin() + 3 * n, found.end()};
}

/// Returns A x, with x'Ax and what else it finds appended, for comparing bits.
template <class T, class Backend>
Vector check_operator(Backend& backend, const Matrix<T>& matrix, const Entries& entries) {
  const Index n = entries.size;
  const Vector x = random_vector(n, 11);
  const auto loaded = backend.make_operator(matrix);
  loaded->assign(matrix);
  const auto uploaded = [&](const Vector& vector) {
    auto buffer = backend.template allocate<T>(n);
    backend.upload(converted<T>(vector).data(), buffer.data(), n);
    return buffer;
  };
  const auto downloaded = [&](const T* data) {
    return converted<double>(detail::to_host(backend, data, n));
  };

  // The error of a sum is bounded by the sum of its terms' sizes.
  const Vector expected = entries.times(x);
  Vector diagonal(n);
  Vector sizes(n);
  for (const Entry& entry : entries.list) {
    diagonal[entry.row] += entry.row == entry.column ? entry.value : 0;
    sizes[entry.row] += std::abs(entry.value * x[entry.column]);
  }
  const double epsilon = 16 * double{std::numeric_limits<T>::epsilon()};

  const auto device_x = uploaded(x);
  const auto device_y = uploaded(Vector(n, std::nan("")));
  const auto device_dot = backend.template allocate<double>(1);
  loaded->apply_and_dot(device_x.data(), device_y.data(), device_dot.data());
  Vector y = downloaded(device_y.data());
  const double dot = detail::to_host(backend, device_dot.data(), 1)[0];
  Index wrong = 0;
  for (Index i = 0; i < n; ++i) {
    wrong += std::abs(y[i] - expected[i]) <= epsilon * sizes[i] ? 0 : 1;
  }
  EXPECT_EQ(wrong, 0);
  EXPECT_NEAR(dot,
              static_cast<double>(std::inner_product(x.begin(), x.end(), expected.begin(), 0.0L)),
              epsilon * std::accumulate(sizes.begin(), sizes.end(), 0.0));
  EXPECT_EQ(downloaded(loaded->diagonal()), diagonal);

  // The same product in float, by a rounded copy and by a part of a preconditioner.
  const auto singles = backend.template allocate<float>(2 * n);
  backend.upload(converted<float>(x).data(), singles.data(), n);
  const auto expect_in_float = [&](detail::LinearOperator<float>& product) {
    backend.map(n, detail::Fill<float>{singles.data() + n, std::nanf("")});
    product.apply(singles.data(), singles.data() + n);
    const std::vector<float> rounded = detail::to_host(backend, singles.data() + n, n);
    for (Index i = 0; i < n; ++i) {
      wrong += std::abs(rounded[i] - expected[i]) <= 16 * 0x1p-23 * sizes[i] ? 0 : 1;
    }
    EXPECT_EQ(wrong, 0);
  };
  if (sizeof(T) == sizeof(double) && n > 0) {
    expect_in_float(*loaded->in_single());
    const detail::CsrMatrix rows = backend.from_host(detail::host_csr_of(matrix, 3));
    expect_in_float(*backend.template make_spmv<float>(rows));
  }

  // The test matrices and x have few enough bits for `expected` to be exact. So is the residual of
  // a b that has been rounded to T, although it is below the rounding of a plain sum.
  const Vector b = converted<double>(converted<T>(expected));
  const auto device_b = uploaded(b);
  loaded->residual(device_b.data(), device_x.data(), device_y.data());
  Vector rounding(n);
  std::ranges::transform(b, expected, rounding.begin(), std::minus<>{});
  EXPECT_EQ(downloaded(device_y.data()), rounding);

  y.push_back(dot);
  if (n > 0 && loaded->has_fused_cg_step()) {
    std::ranges::copy(check_fused_cg_step(backend, *loaded, entries, diagonal),
                      std::back_inserter(y));
  }
  return y;
}

/// In row 0, the terms 2^60, 1 and -2^60 lose the 1 in any plain sum.
template <class Backend>
void check_residual_survives_cancellation(Backend& backend) {
  const Entries entries = from_rows({{0x1p60, 1, -0x1p60}, {1, 1, 0}, {-0x1p60, 0, 0x1p61}});
  const Vector dense = entries.dense();
  const Vector lower{0x1p60, 1, 1, -0x1p60, 0x1p61};
  const std::vector offsets{0, 1, 3, 5};
  const std::vector columns{0, 0, 1, 0, 2};
  const auto vectors = backend.template allocate<double>(9);
  backend.upload(Vector{0, 0, 0, 1, 1, 1}.data(), vectors.data(), 6);
  for (const Matrix<double>& matrix :
       {entries.csr(), Matrix<double>(Dense<double>{3, 3, dense}),
        Matrix<double>(Csr<double>{3, 3, offsets, columns, lower, Triangle::lower})}) {
    const auto loaded = backend.make_operator(matrix);
    loaded->assign(matrix);
    loaded->residual(vectors.data(), vectors.data() + 3, vectors.data() + 6);
    EXPECT_THAT(detail::to_host(backend, vectors.data() + 6, 3), ElementsAre(-1, -2, -0x1p60));
  }
}

}  // namespace thalweg::test

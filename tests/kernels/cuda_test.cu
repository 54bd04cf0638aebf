// The CUDA kernels against plain loops.
#include <set>

#include "cuda/backend.cuh"
#include "cuda/placement.hpp"
#include "cuda/sell.hpp"
#include "kernels/algebra_checks.hpp"
#include "kernels/operator_checks.hpp"
#include "kernels/pass_checks.hpp"
#include "kernels/space_checks.hpp"
#include "matrix/intake.hpp"

namespace thalweg::test {
namespace {

using detail::cuda::CudaBackend;
using detail::cuda::SellEncoding;

class GpuKernels : public testing::Test {
protected:
  void expect_right(const Entries& entries) {
    check_operator(backend, entries.csr<float>(), entries);
    check_operator(backend, entries.csr<double>(), entries);
  }

  template <class T>
  void expect_dense_right(const Entries& entries) {
    const auto values = converted<T>(entries.dense());
    const Matrix<T> full(Dense<T>{entries.size, entries.size, values});
    check_operator(backend, full, entries);
    check_operator(backend, full.with_triangle(Triangle::upper), entries);
  }

  detail::cuda::SellMatrix<double> sell(const Entries& entries) {
    const Matrix<double> rows = detail::cuda::in_memory(
        Memory::device, detail::checked_full_rows(entries.csr(), 1), backend);
    detail::cuda::SellMatrix<double> result;
    detail::cuda::build_sell(std::get<Csr<double>>(rows.form()), result, backend);
    return result;
  }

  std::set<SellEncoding> encodings(const Entries& entries) {
    const auto matrix = sell(entries);
    std::set<SellEncoding> found;
    for (const auto& slice :
         detail::to_host(backend, matrix.pattern->slices.data(), matrix.pattern->slices.size())) {
      found.insert(slice.encoding);
    }
    return found;
  }

  CudaBackend backend{nullptr, 1};
};

TEST_F(GpuKernels, SparsePrimitivesAreRight) { check_sparse_algebra(backend); }

TEST_F(GpuKernels, PassesAreRightAtAwkwardSizes) {
  for (const Index size : awkward_sizes) {
    SCOPED_TRACE(size);
    PassChecks<float, CudaBackend>(backend, size).check_all();
    PassChecks<double, CudaBackend>(backend, size).check_all();
    SpaceChecks<float, CudaBackend>(backend, size).check_all();
    SpaceChecks<double, CudaBackend>(backend, size).check_all();
  }
}

TEST_F(GpuKernels, AVectorLongerThanTheLargestGridIsCovered) {
  namespace tuning = detail::cuda::tuning;
  constexpr Index size = Index{tuning::max_blocks} * tuning::block + 33;
  const auto vector = backend.allocate<float>(size);
  backend.map(size, detail::Fill<float>{vector.data(), -1});
  EXPECT_EQ(backend.total_of(size, detail::Dot<float>{vector.data(), vector.data()}), size);
}

TEST_F(GpuKernels, SparseProductsAreRightAtAwkwardSizes) {
  for (const Index size : awkward_sizes) {
    SCOPED_TRACE(size);
    expect_right(tridiagonal(size, 3));
    expect_right(random_spd(size, 5, 200, 1));
    expect_right(random_spd(size, 2, 40, 2, 3));
  }
}

TEST_F(GpuKernels, DenseProductsAreRightAtAwkwardSizes) {
  for (const Index size : awkward_sizes) {
    SCOPED_TRACE(size);
    const Entries entries = random_spd(size, 60, size, 3);
    expect_dense_right<float>(entries);
    expect_dense_right<double>(entries);
  }
}

TEST_F(GpuKernels, EachSliceEncodingIsChosenForItsPatternAndIsRight) {
  const Entries stencil = entries_of(generate("poisson3d:7"));
  const Entries near = random_spd(700, 4, 300, 4);
  Entries far = tridiagonal(33100, 4);
  for (Index i = 0; i < 64; ++i) {
    far.add_pair(i, 33099 - i, 0.5);
  }
  EXPECT_THAT(encodings(stencil), ElementsAre(SellEncoding::shared));
  EXPECT_THAT(encodings(near), ElementsAre(SellEncoding::narrow));
  EXPECT_THAT(encodings(far), testing::Contains(SellEncoding::wide));
  for (const Entries& entries : {stencil, near, far}) {
    expect_right(entries);
  }
}

TEST_F(GpuKernels, RowsOfVeryUnevenLengthAreRightAndDoNotWidenTheirSlices) {
  // The longest rows have one segment, two or three, and more than a warp has lanes.
  for (const Entries& entries :
       {with_long_rows(700, 2), with_long_rows(2500, 1), with_long_rows(33001, 1)}) {
    expect_right(entries);
    // Five rows are long, and each of the others has at most 3 + 5 entries.
    EXPECT_LE(sell(entries).values.size(), (5 + 8) * (entries.size + 32));
  }
}

TEST_F(GpuKernels, TheResidualSurvivesCancellation) {
  check_residual_survives_cancellation(backend);
}

}  // namespace
}  // namespace thalweg::test

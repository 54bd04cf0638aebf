// The sparse Cholesky factorisation on the host, with each of its engines.
#include "direct/sparse_cholesky.hpp"

#include <csignal>
#include <numeric>

#include "direct/fill_estimate.hpp"
#include "support/kernel_matrices.hpp"

namespace thalweg::test {
namespace {

using namespace detail;

SparseCholesky with_engine(bool is_band) {
  return SparseCholesky(is_band ? make_band_engine() : nullptr);
}

TEST(SparseCholesky, ItsHalvesMakeUpTheInverse) {
  // CHOLMOD factorises the larger matrix by supernodes.
  for (const auto& [size, is_band] : {std::pair(80, false), {80, true}, {500, false}}) {
    const Entries matrix = rescaled(random_spd(size, 3, 20, 1), [](Index i) { return 1 + i % 7; });
    const Vector answer = random_vector(matrix.size, 2);
    SparseCholesky factor = with_engine(is_band);
    EXPECT_EQ(factor.factorize(host_csr_of(matrix.csr(), 1), {}).failures, 0);
    Vector whole = matrix.times(answer);
    const double energy = std::inner_product(whole.begin(), whole.end(), answer.begin(), 0.0);
    Vector halves = whole;
    factor.solve(Inverse::of_matrix, whole);
    factor.solve(Inverse::of_factor, halves);
    EXPECT_NEAR(std::inner_product(halves.begin(), halves.end(), halves.begin(), 0.0), energy,
                1e-12 * energy);
    factor.solve(Inverse::of_transposed_factor, halves);
    EXPECT_LT(relative_error(whole, answer), 1e-12);
    EXPECT_LT(relative_error(halves, answer), 1e-12);
  }
}

TEST(SparseCholesky, CountsTheFactorOfAChainWithoutFill) {
  for (const bool is_band : {false, true}) {
    const FactorSize size = with_engine(is_band).analyse(host_csr_of(tridiagonal(100, 2).csr(), 1));
    EXPECT_EQ(size.matrix_entries, 298);
    EXPECT_NEAR(size.entries, 199, 1);
  }
}

TEST(SparseCholesky, ShiftsAnIndefiniteMatrixAndLeavesOutRowsWithoutADiagonal) {
  for (const bool is_band : {false, true}) {
    SparseCholesky factor = with_engine(is_band);
    EXPECT_GT(factor.factorize(host_csr_of(tridiagonal(20, 1).csr(), 1), {}).failures, 0);
    factor.release();
    const Entries gapped = from_rows({{4, 0, 0}, {0, 0, 0}, {0, 0, 2}});
    EXPECT_EQ(factor.factorize(host_csr_of(gapped.csr(), 1), {}).failures, 0);
    Vector x{8, 1, 6};
    factor.solve(Inverse::of_matrix, x);
    EXPECT_THAT(x, is_near({2, 0, 3}, 1e-14));
  }
}

TEST(SparseCholesky, NestedDissectionLeavesTheHostsStateAlone) {
  if (!has_cholmod()) {
    GTEST_SKIP() << "there is no CHOLMOD plugin";
  }
  const CsrMatrix matrix = host_csr_of(generate("poisson3d:42"), 1);
  struct sigaction own{};
  struct sigaction earlier{};
  own.sa_sigaction = [](int, siginfo_t*, void*) {};
  own.sa_flags = SA_SIGINFO;
  sigaction(SIGTERM, &own, &earlier);
  srandom(5);
  const auto next = random();
  srandom(5);
  SparseCholesky factor;
  const double by_degree = factor.analyse(matrix).flops;
  EXPECT_LT(factor.factorize(matrix, {}).size.flops, 0.7 * by_degree);
  EXPECT_EQ(random(), next);
  sigaction(SIGTERM, &earlier, &own);
  EXPECT_NE(own.sa_flags & SA_SIGINFO, 0);
}

TEST(FillEstimate, IsNearTheSymbolicCountOnMeshesAndStopsOnceItIsTooLarge) {
  if (!has_cholmod()) {
    GTEST_SKIP() << "there is no CHOLMOD plugin";
  }
  for (const char* const name :
       {"poisson2d:100", "poisson3d:20", "elasticity3d:10", "graph3d:5000"}) {
    const CsrMatrix matrix = host_csr_of(generate(name), 1);
    const FactorSize exact = SparseCholesky().analyse(matrix);
    const FactorSize rough = estimate_fill(matrix, exact, [](const FactorSize&) { return false; });
    EXPECT_LT(std::abs(std::log(rough.entries / exact.entries)), std::log(5)) << name;
    EXPECT_LT(std::abs(std::log(rough.flops / exact.flops)), std::log(20)) << name;
    EXPECT_LT(estimate_fill(matrix, exact, [](const FactorSize&) { return true; }).flops,
              rough.flops)
        << name;
  }
}

}  // namespace
}  // namespace thalweg::test

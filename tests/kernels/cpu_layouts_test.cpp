// CPU kernels that only some problems, or only some processors, ever reach.
#include <random>
#include <set>

#include "cpu/banded_rows.hpp"
#include "support/fixtures.hpp"
#include "support/npy.hpp"

namespace thalweg::test {
namespace {

TEST(CpuKernels, ScatteredLeastSquaresIsRightInCacheBlockedCsrWithAnyThreads) {
  constexpr int rows = 150001;
  constexpr int columns = 70001;
  std::mt19937_64 random(1);
  std::vector<int> offsets{1};
  std::vector<int> indices;
  for (int i = 0; i < rows; ++i) {
    for (int k = 0; k < i % 8; ++k) {
      indices.push_back(1 + k * 10000 + static_cast<int>(random() % 10000));
    }
    offsets.push_back(1 + static_cast<int>(indices.size()));
  }
  const Vector values = random_vector(std::ssize(indices), 2);
  const Vector b = random_vector(rows, 3);
  Vector weights(rows);
  std::ranges::generate(weights, [&] { return 1.0 + static_cast<double>(random() % 3); });
  Csr<double> matrix{rows, columns, offsets, indices, values};
  matrix.base = 1;
  ASSERT_TRUE(detail::cpu::suits_cache_blocking(matrix));

  constexpr double ridge = 20;
  const auto answer = [&](int threads) {
    Vector x(columns);
    EXPECT_TRUE(lstsq(matrix, b, x,
                      {.preconditioner = Preconditioner::jacobi,
                       .rtol = 1e-12,
                       .device = Device::cpu(),
                       .threads = threads},
                      {.weights = weights, .ridge = ridge})
                    .converged());
    return x;
  };
  const Vector x = answer(1);
  EXPECT_EQ(answer(3), x);

  Vector gradient(columns);
  for (int i = 0; i < rows; ++i) {
    double residual = -b[i];
    for (int k = offsets[i] - 1; k < offsets[i + 1] - 1; ++k) {
      residual += values[k] * x[indices[k] - 1];
    }
    for (int k = offsets[i] - 1; k < offsets[i + 1] - 1; ++k) {
      gradient[indices[k] - 1] += values[k] * weights[i] * residual;
    }
  }
  double worst = 0;
  for (int j = 0; j < columns; ++j) {
    worst = std::max(worst, std::abs(gradient[j] + ridge * x[j]));
  }
  EXPECT_LT(worst, 1e-8);
}

TEST(CpuKernels, ABatchHasTheSameBitsWithEveryInstructionSet) {
  const Scratch scratch;
  for (const Index size : {27, 32, 76}) {
    const Vector noise = random_vector(2 * size, 4);
    Vector stack;
    for (Index k = 0; k < 2 * size * size; ++k) {
      const Index i = k / size % size;
      const Index j = k % size;
      stack.push_back(i == j ? 2 + noise[k / size] : noise[i] * noise[j] / 50);
    }
    const std::string n = std::to_string(size);
    scratch.write("a.npy", npy_of("(2, " + n + ", " + n + ")", stack));
    scratch.write("b.npy", npy_of("(" + n + ",)", random_vector(size, 5)));
    for (const char* const command : {"solve", "lstsq", "solve --precision single --rtol 1e-4"}) {
      std::set<std::string> answers;
      for (const std::string level : {"baseline", "avx2", "avx512"}) {
        const Outcome outcome = run_shell(scratch, "THALWEG_SIMD=" + level + " thalweg " + command +
                                                       " a.npy b.npy --device cpu -o x.npy");
        ASSERT_EQ(outcome.status, 0) << command << ": " << outcome.err;
        answers.insert(scratch.read("x.npy"));
      }
      EXPECT_EQ(answers.size(), 1) << command << " of order " << size;
    }
  }
}

}  // namespace
}  // namespace thalweg::test

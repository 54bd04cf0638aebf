// The CPU kernels against plain loops, and their promise of the same bits everywhere.
#include <random>
#include <set>

#include "base/contention_guard.hpp"
#include "cpu/backend.hpp"
#include "cpu/hybrid_spmv.hpp"
#include "cpu/reordering.hpp"
#include "kernels/algebra_checks.hpp"
#include "kernels/operator_checks.hpp"
#include "kernels/pass_checks.hpp"
#include "kernels/space_checks.hpp"
#include "matrix/intake.hpp"

namespace thalweg::test {
namespace {

using detail::cpu::CpuBackend;
using detail::cpu::Encoding;

/// Claims a huge matrix, so that every thread is used however small the real one is.
CpuBackend backend_with(int threads) { return {0, Index{1} << 40, threads}; }

void expect_right_with_any_threads(const Entries& entries, bool dense = false) {
  in_both_precisions([&]<class T>(T) {
    const auto values = converted<T>(dense ? entries.dense() : Vector{});
    const Dense<T> full{entries.size, entries.size, values};
    const std::vector<Matrix<T>> forms =
        dense ? std::vector<Matrix<T>>{full, Matrix<T>(full).with_triangle(Triangle::upper)}
              : std::vector<Matrix<T>>{entries.csr<T>()};
    for (const Matrix<T>& matrix : forms) {
      CpuBackend serial = backend_with(1);
      const Vector expected = check_operator(serial, matrix, entries);
      for (const int threads : {2, 7}) {
        CpuBackend backend = backend_with(threads);
        EXPECT_EQ(check_operator(backend, matrix, entries), expected) << threads << " threads";
      }
    }
  });
}

TEST(CpuKernels, SparsePrimitivesAreRightWithAnyThreads) {
  for (const int threads : {1, 3}) {
    CpuBackend backend = backend_with(threads);
    check_sparse_algebra(backend);
  }
}

TEST(CpuKernels, PassesAreRightAtAwkwardSizes) {
  CpuBackend backend = backend_with(3);
  for (const Index size : awkward_sizes) {
    SCOPED_TRACE(size);
    PassChecks<float, CpuBackend>(backend, size).check_all();
    PassChecks<double, CpuBackend>(backend, size).check_all();
    SpaceChecks<float, CpuBackend>(backend, size).check_all();
    SpaceChecks<double, CpuBackend>(backend, size).check_all();
  }
}

TEST(CpuKernels, SparseProductsAreRightAtAwkwardSizes) {
  for (const Index size : awkward_sizes) {
    SCOPED_TRACE(size);
    expect_right_with_any_threads(tridiagonal(size, 3));
    expect_right_with_any_threads(random_spd(size, 5, 200, 1));
    expect_right_with_any_threads(random_spd(size, 2, 40, 2, 3));
  }
}

TEST(CpuKernels, DenseProductsAreRightAtAwkwardSizes) {
  for (const Index size : awkward_sizes) {
    SCOPED_TRACE(size);
    expect_right_with_any_threads(random_spd(size, 60, size, 3), true);
  }
}

TEST(CpuKernels, LongRowsAndScatteredPatternsAreRight) {
  expect_right_with_any_threads(with_long_rows(3000, 2));
  expect_right_with_any_threads(random_spd(70000, 4, 70000, 4));
}

TEST(CpuKernels, FusedCgStepsAndOutlierEntriesAreRight) {
  Entries ring = tridiagonal(70001, 3);
  ring.add_pair(0, 70000, -0.5);
  for (const Entries& entries : {ring, with_long_rows(70001, 500), random_spd(11001, 2, 400, 7, 3),
                                 random_spd(33000, 8, 900, 8)}) {
    CpuBackend backend = backend_with(1);
    const Matrix<double> matrix = entries.csr();
    const auto loaded = backend.make_operator(matrix);
    loaded->assign(matrix);
    EXPECT_TRUE(loaded->has_fused_cg_step()) << entries.list.size();
    expect_right_with_any_threads(entries);
  }
}

TEST(CpuKernels, AStencilWhoseSpmvIsInterleavedWithVectorUpdatesIsRight) {
  // Its diagonals reach within an interleaved block of rows, across blocks, and across row groups.
  Entries stencil = tridiagonal(detail::cpu::tuning::rows_for_turns + 77, 5);
  for (Index i = 500; i < stencil.size; ++i) {
    stencil.add_pair(i, i - 100, static_cast<double>(i % 7 - 8) / 16);
    stencil.add_pair(i, i - 500, static_cast<double>(i % 5 - 8) / 16);
  }
  expect_right_with_any_threads(stencil);
}

Entries shuffled(Entries matrix) {
  std::vector<Index> places(matrix.size);
  std::iota(places.begin(), places.end(), 0);
  std::ranges::shuffle(places, std::mt19937(1));
  for (Entry& entry : matrix.list) {
    entry = {places[entry.row], places[entry.column], entry.value};
  }
  return matrix;
}

TEST(CpuKernels, AShuffledMeshIsReorderedAndARandomGraphIsNot) {
  const auto is_reordered = [](const Entries& entries) {
    const Matrix<double> lower = detail::checked_lower_rows(entries.csr(), 1);
    const auto& sorted = std::get<Csr<double>>(lower.form());
    return detail::cpu::lacks_locality(detail::DiagonalBlock(sorted)) &&
           detail::cpu::Reordering::find(sorted) != nullptr;
  };
  constexpr Index size = 131101;
  Entries mesh = random_spd(size, 2, 30, 1);
  EXPECT_FALSE(is_reordered(mesh));
  EXPECT_FALSE(is_reordered(random_spd(size, 4, size, 2)));
  for (Index i = 1; i < size; i += 100) {
    mesh.add_pair(0, i, 0x1p-10);
  }
  mesh = shuffled(mesh);
  EXPECT_TRUE(is_reordered(mesh));
  CpuBackend backend = backend_with(3);
  check_operator(backend, mesh.csr(), mesh);

  // With both triangles sorted, and then with new values.
  Solver solver(symmetric_part(mesh.csr()), {.device = Device::cpu()});
  for (Entry& entry : mesh.list) {
    entry.value *= entry.row == entry.column ? 3 : 2;
  }
  solver.update(symmetric_part(mesh.csr()));
  const Vector b = random_vector(size, 3);
  Vector x(size);
  EXPECT_LT(solver.solve(b, x).iterations, 30);
  EXPECT_LE(relative_residual(mesh, b, x), 1e-8);
}

TEST(CpuKernels, TheResidualSurvivesCancellation) {
  CpuBackend backend = backend_with(1);
  check_residual_survives_cancellation(backend);
}

/// Runs the hybrid SpMV directly, since the operator would not choose it for every pattern.
void expect_hybrid_encoding(const Entries& entries, Encoding encoding) {
  const Matrix<double> lower = detail::checked_lower_rows(entries.csr(), 1);
  const auto& sorted = std::get<Csr<double>>(lower.form());
  const auto layout = detail::cpu::analyse_hybrid(detail::DiagonalBlock(sorted), 3);
  EXPECT_THAT(layout.row_groups,
              testing::Contains(testing::Field(&detail::cpu::RowGroup::encoding, encoding)));

  Vector diagonal(entries.size);
  detail::extract_diagonal(sorted, diagonal.data(), 1);
  Vector x = random_vector(entries.size, 5);
  for (double& item : x) {
    item /= 3;  // Fills the mantissas, so that the order of a sum shows in its bits.
  }
  std::set<Vector> outcomes;
  for (const int threads : {1, 2, 3, 5, 64}) {
    detail::cpu::HybridSpmv<double> product(layout, threads);
    product.fill(sorted);
    Vector y(entries.size, std::nan(""));
    const double dot = product.apply_and_dot(diagonal.data(), x.data(), y.data(), true);
    EXPECT_THAT(y, is_near(entries.times(x), 1e-11));
    EXPECT_NEAR(dot, std::inner_product(x.begin(), x.end(), y.begin(), 0.0), 1e-11 * dot);
    y.push_back(dot);
    outcomes.insert(y);
  }
  EXPECT_EQ(outcomes.size(), 1);
}

TEST(CpuKernels, EachHybridEncodingIsChosenForItsPatternAndKeepsItsBitsWithAnyThreads) {
  expect_hybrid_encoding(entries_of(generate("diffusion3d:13")), Encoding::diagonals);
  expect_hybrid_encoding(random_spd(1000, 4, 300, 1, 3), Encoding::blocks_of_3);
  expect_hybrid_encoding(random_spd(1001, 4, 300, 2, 2), Encoding::blocks_of_2);
  expect_hybrid_encoding(entries_of(generate("graph3d:3000")), Encoding::narrow_rows);
  expect_hybrid_encoding(with_long_rows(70001, 50), Encoding::diagonals);
  expect_hybrid_encoding(random_spd(130000, 1, 130000, 3), Encoding::wide_rows);
}

TEST(CpuKernels, ASolveHasTheSameBitsWithAnyThreads) {
  for (const char* name : {"diffusion3d:34", "elasticity3d:12", "graph3d:100000"}) {
    const Matrix<double> matrix = generate(name);
    const Vector b = random_vector(matrix.rows(), 6);
    for (const Preconditioner kind : {Preconditioner::automatic, Preconditioner::jacobi}) {
      const auto answer = [&](int threads) {
        return solve_in(matrix, b,
                        {.preconditioner = kind,
                         .max_iterations = 30,
                         .device = Device::cpu(),
                         .threads = threads})
            .x;
      };
      EXPECT_EQ(answer(2), answer(1)) << name;
      EXPECT_EQ(answer(5), answer(1)) << name;
    }
  }
}

TEST(CpuKernels, ASolveHasTheSameBitsWithEveryInstructionSet) {
  const Scratch scratch;
  ASSERT_EQ(run_shell(scratch, "thalweg generate elasticity3d:4 -o dense.npy").status, 0);
  for (const std::string problem :
       {"diffusion3d:20", "elasticity3d:6", "graph3d:2000", "graph3d:40000", "dense.npy"}) {
    for (const std::string precision : {"single", "double"}) {
      std::set<std::string> answers;
      for (const std::string level : {"baseline", "avx2", "avx512"}) {
        const Outcome outcome = run_shell(
            scratch, "THALWEG_SIMD=" + level + " thalweg solve " + problem +
                         " --device cpu --max-iterations 9 -o x.npy --precision " + precision);
        EXPECT_THAT(outcome.out, HasSubstr("after 9 steps"));
        answers.insert(scratch.read("x.npy"));
      }
      EXPECT_EQ(answers.size(), 1) << problem << " in " << precision;
    }
  }
}

TEST(ChunkQueue, HandsOutEachIndexOnceWhicheverPartAsks) {
  std::mt19937 random(5);
  for (const Index size : {0, 1, 7, 1000, 4099}) {
    for (const int parts : {1, 2, 9}) {
      detail::cpu::ChunkQueue queue(size, parts);
      std::vector<int> visits(size);
      const auto next = [&] { return queue.next(static_cast<int>(random() % (parts / 2 + 1))); };
      for (detail::Range chunk = next(); chunk.size() > 0; chunk = next()) {
        for (Index i = chunk.first; i < chunk.end; ++i) {
          ++visits.at(i);
        }
      }
      EXPECT_THAT(visits, testing::Each(1)) << size << " in " << parts;
    }
  }
}

TEST(ContentionGuard, RestsOnlyAfterRepeatedStallsAndNotForLong) {
  detail::cpu::ContentionGuard guard;
  guard.record(0, 1, 1e-5);
  EXPECT_FALSE(guard.is_resting(1));
  guard.record(1, 1.01, 0.02);
  guard.record(2, 2.004, 1e-5);
  guard.record(3, 3.004, 1e-5);
  EXPECT_FALSE(guard.is_resting(3.005));
  guard.record(4, 4.004, 1e-5);
  guard.record(4.004, 4.008, 1e-5);
  EXPECT_TRUE(guard.is_resting(4.01));
  EXPECT_FALSE(guard.is_resting(5));
}

TEST(ContentionGuard, RestsLongerWhileTheStallsComeBack) {
  detail::cpu::ContentionGuard guard;
  double now = 1;
  const auto rest_after_stalls = [&] {
    while (!guard.is_resting(now)) {
      guard.record(now, now + 0.004, 1e-5);
      now += 0.004;
    }
    const double start = now;
    while (guard.is_resting(now)) {
      now += 0.001;
    }
    return now - start;
  };
  EXPECT_NEAR(rest_after_stalls(), 0.01, 0.002);
  for (int round = 0; round < 3; ++round) {
    rest_after_stalls();
  }
  EXPECT_NEAR(rest_after_stalls(), 0.1, 0.01);
  now += 1;
  EXPECT_NEAR(rest_after_stalls(), 0.01, 0.002);
}

}  // namespace
}  // namespace thalweg::test

// What a result says about the set-up of its preconditioner.
#include "support/meshes.hpp"

namespace thalweg::test {
namespace {

TEST_P(OnDevice, OnlyABuiltPreconditionerHasStatistics) {
  with_every_method({.rtol = 1e-4}, [](const Options& options) {
    const Result result = expect_solved(tridiagonal(30, 4), options);
    EXPECT_EQ(result.preconditioner_statistics.has_value(),
              std::ranges::count(built_preconditioners, options.preconditioner) == 1);
  });
}

TEST_P(OnDevice, BlockJacobiStoresTwoTrianglesOfEachBlock) {
  // The matrix has 40 + 2 * 39 entries. The inverse factor of a tridiagonal block is a full
  // triangle.
  const Result result =
      expect_solved(tridiagonal(40, 3),
                    on_device({.preconditioner = Preconditioner::block_jacobi, .block_size = 4}));
  const PreconditionerStatistics built = statistics_of(result);
  EXPECT_EQ(built.block_size, 4);
  EXPECT_DOUBLE_EQ(built.fill, 10 * 2 * 10 / 118.0);
  EXPECT_EQ(built.levels, 0);
  EXPECT_EQ(built.operator_complexity, 0);
  EXPECT_EQ(built.repairs, 0);
  EXPECT_THAT(
      result,
      has_note("block-jacobi has blocks of 4 rows and 1.7 times the matrix's entries, in double"));
}

TEST_P(OnDevice, TheSummaryOfManySolvesHasTheStatistics) {
  const Vector b(2 * 40, 1);
  Vector x(b.size());
  const BatchResult batch =
      solve_many(tridiagonal(40, 3).csr(), b, x,
                 on_device({.preconditioner = Preconditioner::block_jacobi, .block_size = 5}));
  EXPECT_EQ(statistics_of(batch.summary).block_size, 5);
  EXPECT_EQ(statistics_of(batch[1]).block_size, 5);
}

TEST_P(OnDevice, AHierarchyOfOneLevelHasTheComplexity1) {
  const Result result =
      expect_solved(tridiagonal(40, 3), on_device({.preconditioner = Preconditioner::amg}));
  const PreconditionerStatistics built = statistics_of(result);
  EXPECT_EQ(built.levels, 1);
  EXPECT_EQ(built.operator_complexity, 1);
  EXPECT_EQ(built.grid_complexity, 1);
  EXPECT_THAT(result, has_note("amg has 1 level, 1 unknown a node and"));
}

TEST_P(OnDevice, AChainCoarsensByThreeOnEachLevel) {
  // An aggregate is a node and its two neighbours, and every level is tridiagonal again. So the
  // levels have about 1200, 400 and 133 rows.
  const PreconditionerStatistics built = statistics_of(
      expect_solved(tridiagonal(1200, 2), on_device({.preconditioner = Preconditioner::amg})));
  EXPECT_EQ(built.levels, 3);
  EXPECT_NEAR(built.grid_complexity, 1 + 1.0 / 3 + 1.0 / 9, 0.01);
  EXPECT_NEAR(built.operator_complexity, 1 + 1.0 / 3 + 1.0 / 9, 0.01);
}

}  // namespace

}  // namespace thalweg::test

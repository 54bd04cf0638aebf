// What a step sends, and by which way.
#include "distributed/ranks_fixture.hpp"
#include "distributed/weak_scaling.hpp"

namespace thalweg::test {
namespace {

TEST(TrafficOverRanks, AStepSendsOneLineToEachNeighbourAndTakesOneSum) {
  const Entries matrix = entries_of(generate("poisson2d:24"));
  const Part part = even_part(matrix.size);
  const OwnRows own(matrix, part);
  const bool by_nccl = tests_gpus() && std::string_view(std::getenv("THALWEG_TEST_GPUS")) == "nccl";
  const Index neighbours = (world_rank() > 0 ? 1 : 0) + (is_last_rank() ? 0 : 1);
  for (const bool single_reduction : {false, true}) {
    const Traffic counted = traffic_of_32_steps([&](Index steps) {
      Vector x(part.size());
      const Options options{.preconditioner = Preconditioner::jacobi,
                            .single_reduction = single_reduction,
                            .rtol = 1e-14,
                            .max_iterations = steps};
      EXPECT_EQ(solve(own.matrix(), part.of(random_vector(matrix.size, 1)), x, over_ranks(options))
                    .iterations,
                steps);
    });
    EXPECT_EQ(counted.messages, by_nccl ? 0 : 32 * neighbours);
    EXPECT_EQ(counted.bytes, by_nccl ? 0 : 32 * neighbours * 24 * 8);
    EXPECT_EQ(counted.sums, by_nccl ? 0 : 32);
  }
}

TEST(ScalingOverRanks, MultigridCostsTheBusiestRankAtMostTheLogarithmOfTheRanksMore) {
  if (world_size() < 64) {
    GTEST_SKIP() << "it takes 64 ranks";
  }
  // In a row of cubes a rank has two neighbours on any number, and the logarithm of 8 is half
  // that of 64.
  MPI_Comm eight = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, world_rank() < 8 ? 0 : MPI_UNDEFINED, 0, &eight);
  ScalingCounts few;
  if (eight != MPI_COMM_NULL) {
    few = count_multigrid(CubeOfRank(24, 1, eight), eight);
    MPI_Comm_free(&eight);
  }
  MPI_Bcast(&few, sizeof few, MPI_BYTE, 0, MPI_COMM_WORLD);
  const ScalingCounts many = count_multigrid(CubeOfRank(24, 1, MPI_COMM_WORLD), MPI_COMM_WORLD);
  // A rank that gathers a level has two messages for each rank that it gathers from. Those may be
  // as many as the 27 nodes of an aggregate, which 8 ranks cannot show.
  constexpr Index for_gathering = Index{2} * (27 - 8);
  for (const auto part : {&ScalingCounts::setup, &ScalingCounts::iteration}) {
    EXPECT_LE((many.*part).bytes, 2 * (few.*part).bytes);
    EXPECT_LE((many.*part).messages, 2 * (few.*part).messages + for_gathering);
    EXPECT_LE((many.*part).received_messages, 2 * (few.*part).received_messages + for_gathering);
    EXPECT_LE((many.*part).sums, 2 * (few.*part).sums);
  }
  EXPECT_EQ(many.iteration.sums, 2);
}

}  // namespace
}  // namespace thalweg::test

// What a step sends, and by which way.
#include "distributed/traffic.hpp"

#include "distributed/ranks_fixture.hpp"

namespace thalweg::test {
namespace {

TEST(TrafficOverRanks, AStepSendsOneLineToEachNeighbourAndTakesTwoSumsOrOne) {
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
    EXPECT_EQ(counted.sums, by_nccl ? 0 : (single_reduction ? 32 : 64));
  }
}

}  // namespace
}  // namespace thalweg::test

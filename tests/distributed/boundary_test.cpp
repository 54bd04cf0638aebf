// Penalty rows, constraints, null spaces and jumps that cross the ranks.
#include "distributed/ranks_fixture.hpp"
#include "support/boundary_problems.hpp"

namespace thalweg::test {
namespace {

/// The simulator takes only the partition with empty ranks.
std::vector<Part> some_parts_of(Index size) {
  return tests_gpus() ? std::vector{part_by(size, {1, 0, 4, 2})} : parts_of(size);
}

TEST(AnswersOverRanks, BoundaryConditionsAndJumpsGiveTheRightAnswer) {
  for (const auto& [matrix, b, x] : {dirichlet_square(6, Dirichlet::penalty, 1e30),
                                     dirichlet_square(6, Dirichlet::identity_rows, 1),
                                     two_free_pieces(7), layered_aquifer(8, 2, 1e-9)}) {
    const Result serial = solve_in(matrix.csr(), b, alone()).result;
    for (const Part part : some_parts_of(matrix.size)) {
      for (const Options& options :
           {Options{}, {.preconditioner = Preconditioner::amg}, {.single_reduction = true}}) {
        const Solution spread = solve_spread(matrix, b, part, options);
        EXPECT_EQ(spread.result.status, Status::converged) << spread.result;
        EXPECT_EQ(spread.result.warning, "");
        EXPECT_LT(relative_error(spread.x, x), 1e-4) << spread.result;
        if (serial.notes.size() > 1) {
          EXPECT_THAT(spread.result, has_note(serial.notes.front()));
        }
      }
    }
  }
}

TEST(AnswersOverRanks, AnOperatorWithNoDiagonalIsJudgedAlikeOnAllRanks) {
  for (const KnownSystem& system : {dirichlet_square(6, Dirichlet::penalty, 1e30),
                                    layered_aquifer(8, 2, 1e-9), weakly_joined_halves(6, 1e-10)}) {
    const Index size = system.matrix.size;
    for (const Part part : some_parts_of(size)) {
      const MatrixFree<double> own{
          part.size(), part.size(), [&](std::span<const double> x, std::span<double> y, Stream) {
            const Vector whole = gathered(Vector(x.begin(), x.end()), part, size);
            std::ranges::copy(part.of(system.matrix.times(whole)), y.begin());
          }};
      Options options = over_ranks({});
      options.device = tests_gpus() ? Device::cuda() : Device::cpu();
      Vector x(part.size());
      const Result result = solve(own, part.of(system.b), x, options);
      expect_right({result, gathered(x, part, size)}, system.x, 1e-3);
    }
  }
}

TEST(AnswersOverRanks, AnInconsistentSystemWithAnEmptyRowGetsItsShortestSolution) {
  const Entries matrix = from_rows(
      {{1, -1, 0, 0, 0}, {-1, 2, 0, -1, 0}, {0, 0, 0, 0, 0}, {0, -1, 0, 2, -1}, {0, 0, 0, -1, 1}});
  for (const Part part : some_parts_of(5)) {
    const Solution spread = solve_spread(matrix, {3, -1, 0, 0, 0}, part, {});
    EXPECT_EQ(spread.result.status, Status::inconsistent);
    EXPECT_NEAR(spread.result.inconsistency.value_or(0), 1 / std::sqrt(10.0), 1e-12);
    EXPECT_THAT(spread.x, is_near({2.5, 0, 0, -1, -1.5}, 1e-7));
  }
}

TEST(AnswersOverRanks, EachRankGivesItsRowsOfANullSpace) {
  const Vector null_vector{1, 2, 4, 8};
  const Entries matrix =
      rescaled(from_rows({{1, -1, 0, 0}, {-1, 2, -1, 0}, {0, -1, 2, -1}, {0, 0, -1, 1}}),
               [&](Index i) { return 1 / null_vector[i]; });
  const Vector x{2, -1, 2, -1};
  for (const Part part : some_parts_of(4)) {
    const Vector own = part.of(null_vector);
    const Solution spread =
        solve_spread(matrix, matrix.times(x), part,
                     {.null_space = NullSpace{Dense<double>{part.size(), 1, own}}});
    EXPECT_EQ(spread.result.status, Status::converged);
    EXPECT_THAT(spread.x, is_near(x, 1e-7));
  }
}

TEST(AnswersOverRanks, TheBackwardErrorCountsTheCouplingsBetweenRanks) {
  const Entries matrix = assembled(random_spd(30, 4, 30, 1));
  const Vector b = random_vector(30, 1);
  const Options options{.preconditioner = Preconditioner::jacobi, .max_iterations = 2};
  const double serial = solve_in(matrix.csr(), b, alone(options)).result.backward_error.value_or(0);
  for (const Part part : some_parts_of(30)) {
    EXPECT_NEAR(solve_spread(matrix, b, part, options).result.backward_error.value_or(1), serial,
                1e-9 * serial);
  }
}

}  // namespace
}  // namespace thalweg::test

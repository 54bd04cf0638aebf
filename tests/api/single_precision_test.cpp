// Solving in float a system that is given in double.
#include "support/fixtures.hpp"

namespace thalweg::test {
namespace {

// Rounding 0.1 to float changes it by 1.5e-8 of itself.
const Vector one{1};
const Vector tenth{0.1};
const Dense<double> identity{1, 1, one};

TEST_P(OnDevice, ASolveInSingleGivesFloatValuesThatMeetTheUnroundedTolerance) {
  const Matrix<double> matrix = generate("diffusion3d:4");
  const Vector b = random_vector(64, 1);
  Vector x(64);
  const Result result = solve_in_single(matrix, b, x, on_device({.rtol = 1e-4}));
  EXPECT_EQ(result.status, Status::converged);
  EXPECT_EQ(result.precision, Precision::in_single);
  EXPECT_EQ(x, converted<double>(converted<float>(x)));
  EXPECT_NEAR(result.relative_residual, relative_residual(entries_of(matrix), b, x), 1e-12);
  EXPECT_LE(result.relative_residual, 1e-4);
}

TEST(SinglePrecision, RefusesAnXThatIsBBeforeWritingToIt) {
  Vector b = tenth;
  EXPECT_THROW(solve_in_single(identity, b, b), InvalidInput);
  EXPECT_THROW(solve_many_in_single(identity, b, b), InvalidInput);
  EXPECT_THROW(solve_batch_in_single({1, identity}, b, b), InvalidInput);
  EXPECT_EQ(b, tenth);
  EXPECT_THROW(to_single(Stack<double>{-1, identity}), InvalidInput);
}

TEST_P(OnDevice, WhatConvergesOnlyForTheRoundedDataHasStagnated) {
  const Options options = on_device({.rtol = 1e-10});
  Vector x{0};
  EXPECT_EQ(solve_in_single(identity, tenth, x, options).status, Status::stagnated);
  EXPECT_THAT(x, ElementsAre(0.1F));

  const auto expect_second_to_stagnate = [](const BatchResult& result) {
    EXPECT_EQ(result.members[0].status, Status::converged);
    EXPECT_EQ(result.members[1].status, Status::stagnated);
  };
  const Vector b{0.5, 0.1};
  const Vector ones{1, 1};
  expect_second_to_stagnate(solve_many_in_single(identity, b, x = {0, 0}, options));
  expect_second_to_stagnate(
      solve_batch_in_single({2, Dense<double>{1, 1, ones}}, b, x = {0, 0}, options));
}

TEST_P(OnDevice, AnEntryTooLargeForFloatSpoilsOnlyItsMemberOfASparseStack) {
  const std::vector<int> index{0};
  const Vector values{2, 1e300};
  Vector x(2);
  const BatchResult result = solve_batch_in_single({2, Coo<double>{1, 1, index, index, values}},
                                                   one, x, on_device({.rtol = 1e-6}));
  EXPECT_EQ(result.members[0].status, Status::converged);
  EXPECT_EQ(result.members[1].status, Status::non_finite);
  EXPECT_NEAR(x[0], 0.5, 1e-6);
}

TEST_P(OnDevice, ASolveInSingleRefusesBadInputAndLeavesXAlone) {
  Vector x{0.1};
  EXPECT_THAT(error_of([&] { solve_in_single(identity, Vector{1e300}, x, on_device()); }),
              HasSubstr("too large for single precision"));
  EXPECT_THAT(error_of([&] { solve_in_single(identity, Vector(2), x, on_device()); }),
              HasSubstr("b has 2 items"));
  EXPECT_THAT(
      error_of([&] { solve_in_single(identity, one, x, {.communicator = Communicator{}}); }),
      HasSubstr("takes no communicator"));
  EXPECT_THAT(error_of([&] { solve(identity, one, x, {.precision = Precision::in_single}); }),
              HasSubstr("single"));
  EXPECT_EQ(x, tenth);
}

}  // namespace
}  // namespace thalweg::test

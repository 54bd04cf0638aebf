// Batches, as they were released.
#include <cmath>
#include <sstream>

#include "support.hpp"

namespace thalweg::release {
namespace {

/// The matrices [[2, 1], [1, 2]] and [[4, 0], [0, 1]].
const Vector two_matrices{2, 1, 1, 2, 4, 0, 0, 1};
const std::vector<float> two_single_matrices(two_matrices.begin(), two_matrices.end());
const Stack<> stack_of_two{2, Dense<double>{2, 2, two_matrices}};

TEST(Stacks, AreSolvedMemberByMember) {
  EXPECT_EQ(inspect(stack_of_two[1]).sum, 5);
  Vector x(4);
  const BatchResult result =
      solve_batch(stack_of_two, Vector{4, 5, 12, 4}, x, here({.history = true}));
  EXPECT_THAT(x, is_near({1, 2, 3, 4}));
  EXPECT_TRUE(result.converged());
  EXPECT_THAT(result.devices, ElementsAre(tested_device()));
  EXPECT_NEAR(result.members.at(1).objective, -26, 1e-9);
  EXPECT_EQ(result[1].objective, result.members[1].objective);
  EXPECT_EQ(std::ssize(result.histories.at(0)), result[0].iterations + 1);
  std::ostringstream text;
  text << result;
  EXPECT_THAT(text.str(), testing::HasSubstr(result.summary.message));

  x.assign(4, 0);
  EXPECT_EQ(lstsq_batch(stack_of_two, Vector{4, 5}, x, here()).summary.task, Task::lstsq);
  EXPECT_THAT(x, is_near({1, 2, 1, 5}));
}

TEST(Stacks, ABadMemberSpoilsNoOther) {
  const Vector values{2, 1, 0, 2, -1, 0, 0, 1, std::nan(""), 0, 0, 1, 2, 0, 0, 2};
  Vector x(8);
  const BatchResult result = solve_batch({4, Dense<double>{2, 2, values}}, Vector{2, 4}, x, here());
  EXPECT_EQ(result.failures(), 3);
  EXPECT_EQ(result.members[0].defect, Defect::asymmetric);
  EXPECT_EQ(result.members[1].defect, Defect::non_positive_diagonal);
  EXPECT_EQ(result.members[2].defect, Defect::non_finite_input);
  EXPECT_EQ(result.members[3].status, Status::converged);
  EXPECT_THAT(Vector(x.begin() + 6, x.end()), is_near({1, 2}));
}

TEST(Batches, TakeFloat) {
  const Stack<float> stack{.count = 2, .members = Dense<float>{2, 2, two_single_matrices}};
  const std::vector<float> b{4, 5};
  std::vector<float> x(4);
  solve_batch(stack, b, x);
  EXPECT_THAT(x, is_near({1, 2, 1, 5}, 1e-4));
  x.assign(4, 0);
  lstsq_batch(stack, b, x);
  EXPECT_THAT(x, is_near({1, 2, 1, 5}, 1e-3));
  x.assign(4, 0);
  solve_many(stack[0], b, x);
  EXPECT_THAT(x, is_near({1, 2, 1, 2}, 1e-4));
}

TEST(SolveMany, TakesManyRightHandSidesOrStepSizes) {
  Vector x(6);
  EXPECT_TRUE(solve_many(small_matrix, Vector{6, 10, 8, 4, 1, 0}, x, here()).converged());
  EXPECT_THAT(x, is_near({1, 2, 3, 1, 0, 0}));
  x.assign(6, 0);
  solve_many(small_matrix, small_b, x, here({.method = Method::steepest, .max_iterations = 1}),
             Vector{0.1, 0.2});
  EXPECT_THAT(x, is_near({0.6, 1, 0.8, 1.2, 2, 1.6}));
}

TEST(FitBatch, FitsAModelOrAFunctionToEachGroup) {
  const Vector t{0, 1, 2, 0, 1, 2};
  const Vector y{6, 0, 0, 1, 3, 5};
  const std::vector<Index> offsets{0, 3, 6};
  const Model model("y = c + m*t", {{{"t", t}, {"y", y}}}, {"c", "m"});
  Vector x(4);
  const BatchResult result = fit_batch({.model = model, .offsets = offsets}, x, here());
  EXPECT_THAT(x, is_near({5, -3, 1, 2}));
  EXPECT_THAT(result.standard_errors, is_near({std::sqrt(5), std::sqrt(3), 0, 0}));

  const PointModel function = point_model<2>(
      [](const auto* p, const double* row) { return p[0] + p[1] * row[0] - row[1]; }, t, y);
  x.assign(4, 0);
  fit_batch({.function = function, .offsets = offsets, .lower = {-1}, .upper = {9}}, x);
  EXPECT_THAT(x, is_near({3, -1, 1, 2}));
}

}  // namespace
}  // namespace thalweg::release

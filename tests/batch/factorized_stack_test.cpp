// Stacks that are solved by Cholesky or by QR.
#include "support/batches.hpp"
#include "support/kernel_matrices.hpp"
#include "support/tall_regressions.hpp"

namespace thalweg::test {
namespace {

TEST_P(OnDevice, DenseStacksAreSolvedByCholeskyAtEverySize) {
  // The counts leave lanes empty, and the sizes leave parts of the panels and the tiles over.
  for (const Index size : {1, 3, 4, 9, 18, 35}) {
    const TestStack stack(kernel_matrix(size, 0.7, 1e-3), size < 10 ? 19 : 3);
    const Vector answers = random_vector(stack.count() * size, 1);
    std::vector<Vector> sides(stack.count());
    for (Index k = 0; k < stack.count(); ++k) {
      sides[k] = stack.members[k].times(part_of(answers, k, size));
    }
    for (const bool is_dense : {true, false}) {
      Vector x(answers.size());
      const BatchResult result =
          solve_batch(is_dense ? stack.dense() : stack.sparse(), joined(sides), x,
                      on_device({.preconditioner = is_dense ? Preconditioner::automatic
                                                            : Preconditioner::cholesky,
                                 .history = true}));
      EXPECT_TRUE(result.converged()) << result;
      EXPECT_EQ(result.summary.preconditioner, Preconditioner::cholesky);
      EXPECT_EQ(result.summary.iterations, 1);
      EXPECT_TRUE(result.details.empty()) << result;
      EXPECT_LT(relative_error(x, answers), 1e-10);
      ASSERT_EQ(result.histories[0].size(), 2);
      EXPECT_EQ(result.histories[0][1].residual_norm, result.members[0].residual_norm);
    }
  }
}

TEST_P(OnDevice, AStackInFloatIsRefinedToItsRounding) {
  const TestStack stack(kernel_matrix(12, 0.3, 0.5), 20);
  const std::vector<float> values = converted<float>(stack.dense_values);
  const Vector b = converted<double>(converted<float>(random_vector(12, 1)));
  std::vector<float> x(stack.count() * 12);
  const BatchResult result = solve_batch({stack.count(), Dense<float>{12, 12, values}},
                                         converted<float>(b), x, on_device());
  EXPECT_TRUE(result.converged()) << result;
  EXPECT_TRUE(result.details.empty()) << result;
  for (Index k = 0; k < stack.count(); ++k) {
    EXPECT_LT(relative_residual(stack.members[k], b, part_of(converted<double>(x), k, 12)), 1e-6);
  }
}

TEST_P(OnDevice, AMemberThatCholeskyCannotVouchForGoesToSolveAndSpoilsNoOther) {
  const Vector values = joined({{2, 1, 1, 2},
                                {1, 2, 2, 1},
                                {1, -1, -1, 1},
                                {2, NAN, NAN, 2},
                                {2, 1, 0, 2},
                                {1, 1, 1, 1 + 1e-15},
                                {2, 1, 1, 2}});
  Vector x(14);
  const BatchResult result =
      solve_batch({7, Dense<double>{2, 2, values}}, Vector{3, -3}, x, on_device());
  EXPECT_THAT(part_of(x, 0, 2), is_near({3, -3}, 1e-14));
  EXPECT_EQ(part_of(x, 6, 2), part_of(x, 0, 2));
  EXPECT_EQ(result.members[1].status, Status::not_positive_definite);
  EXPECT_THAT(part_of(x, 2, 2), is_near({1.5, -1.5}, 1e-9));
  EXPECT_EQ(result.members[3].defect, Defect::non_finite_input);
  EXPECT_EQ(result.members[4].defect, Defect::asymmetric);
  EXPECT_TRUE(result.details.contains(5));
}

TEST_P(OnDevice, AFactorisedStackIsScreenedInBothTriangles) {
  constexpr Index size = 19;
  constexpr Index area = size * size;
  const Entries matrix = random_spd(size, size, 10, 1);
  Vector values = joined(std::vector(6, matrix.dense()));
  const Index upper = 2 * size + 17;
  const Index lower = 17 * size + 2;
  values[upper] += 0.5;
  values[area + lower] += 0.5;
  values[2 * area + upper] = NAN;
  values[3 * area + lower] = HUGE_VAL;
  values[4 * area + lower] = std::nextafter(values[4 * area + lower], 1.0);
  const Vector b = random_vector(size, 2);
  Vector x(6 * size);
  const BatchResult result =
      solve_batch(Stack<double>{6, Dense<double>{size, size, values}}, b, x, on_device());
  for (Index k = 0; k < 4; ++k) {
    EXPECT_EQ(result.members[k].defect, k < 2 ? Defect::asymmetric : Defect::non_finite_input) << k;
  }
  for (const Index k : {4, 5}) {
    EXPECT_EQ(result.members[k].status, Status::converged);
    EXPECT_LE(relative_residual(matrix, b, part_of(x, k, size)), 1e-12);
  }
  EXPECT_TRUE(result.details.empty());
}

TEST_P(OnDevice, AFactorisedStackReadsOnlyTheStoredTriangle) {
  const Entries matrix = kernel_matrix(19, 0.3, 1e-2);
  const Vector b = random_vector(matrix.size, 2);
  for (const Triangle triangle : {Triangle::lower, Triangle::upper}) {
    for (const Layout layout : {Layout::row_major, Layout::column_major}) {
      Vector x(matrix.size);
      const BatchResult result =
          solve_batch(Stack<double>{1, dense_form(matrix, triangle, layout)}, b, x, on_device());
      EXPECT_TRUE(result.converged() && result.details.empty()) << result;
      EXPECT_LE(relative_residual(matrix, b, x), 1e-12);
    }
  }
}

TEST_P(OnDevice, DenseRegressionsAreSolvedByQr) {
  std::vector<TallRegression> problems;
  std::vector<Vector> entries;
  std::vector<Vector> sides;
  for (int octaves = 0; octaves <= 30; octaves += 3) {
    const TallRegression& problem = problems.emplace_back(16, 4, octaves, 1e-9);
    entries.push_back(problem.entries);
    sides.push_back(problem.b);
  }
  const Vector values = joined(entries);
  Vector x(problems.size() * 4);
  const BatchResult result = lstsq_batch({std::ssize(problems), Dense<double>{16, 4, values}},
                                         joined(sides), x, on_device());
  EXPECT_TRUE(result.converged()) << result;
  EXPECT_EQ(result.summary.method, Method::qr);
  for (Index k = 0; k < std::ssize(problems); ++k) {
    const double condition = std::exp2(3 * static_cast<double>(k));
    EXPECT_LT(relative_error(part_of(x, k, 4), problems[k].x), 1e-14 * condition) << k;
    EXPECT_NEAR(result.members[k].residual_norm, problems[k].residual_norm, 1e-13);
    EXPECT_TRUE(condition > 1e6 || !result.details.contains(k)) << k;
  }
}

TEST_P(OnDevice, QrOfAStackStillGivesTheShortestMinimiser) {
  const Vector tall{1, 1, 2, 2, 3, 3};
  Vector x(2);
  const Options options = on_device({.method = Method::qr});
  EXPECT_TRUE(lstsq_batch({1, Dense<double>{3, 2, tall}}, Vector{2, 4, 6}, x, options).converged());
  EXPECT_THAT(x, is_near({1, 1}, 1e-12));
  x = {0, 0};
  EXPECT_TRUE(
      lstsq_batch({1, Dense<double>{1, 2, Vector{3, 4}}}, Vector{25}, x, options).converged());
  EXPECT_THAT(x, is_near({3, 4}, 1e-12));
}

TEST(FactorisedStack, GivesWayToCgWhereThatIsNamedOrLimited) {
  const TestStack stack(kernel_matrix(6, 0.3, 0.5), 2);
  for (const Options& options :
       {Options{.method = Method::cg}, Options{.preconditioner = Preconditioner::jacobi},
        Options{.max_iterations = 50}}) {
    Vector x(12);
    const BatchResult result = solve_batch(stack.dense(), Vector(6, 1), x, options);
    EXPECT_EQ(result.summary.preconditioner, Preconditioner::jacobi);
    EXPECT_GT(result.summary.iterations, 1);
  }
}

}  // namespace
}  // namespace thalweg::test

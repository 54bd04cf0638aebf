// Following a run with an observer, and ending it with an interrupt.
#include <atomic>

#include "support/fixtures.hpp"

namespace thalweg::test {
namespace {

TEST_P(OnDevice, AnObserverIsShownEveryStepAndChangesNothing) {
  const Matrix<double> matrix = tridiagonal(80, 2).csr();
  for (const Method method : {Method::cg, Method::lbfgs}) {
    Options options = on_device({.method = method});
    const Solution unseen = solve_in(matrix, Vector(80, 1), options);
    Index count = 0;
    options.observer = [&](const Iteration& step) { EXPECT_EQ(step.number, count++); };
    const Solution seen = solve_in(matrix, Vector(80, 1), options);
    EXPECT_EQ(count, unseen.result.iterations + 1);
    EXPECT_EQ(seen.x, unseen.x);
    EXPECT_THAT(seen.result.history, testing::IsEmpty());
  }
}

TEST_P(OnDevice, AnInterruptEndsARunWithinAChunkAndLeavesABetterX) {
  const Entries matrix = tridiagonal(400, 2.01);
  const Vector b = random_vector(400, 3);
  std::atomic<bool> is_asked = false;
  Options options = on_device({.preconditioner = Preconditioner::none});
  options.observer = [&](const Iteration& step) { is_asked = is_asked || step.number == 40; };
  options.interrupt = [&] { return is_asked.load(); };
  const auto [result, x] = solve_in(matrix.csr(), b, options);
  EXPECT_EQ(result.status, Status::stopped);
  EXPECT_THAT(result.iterations, testing::AllOf(testing::Ge(40), testing::Le(40 + 32)));
  EXPECT_NEAR(result.relative_residual, relative_residual(matrix, b, x), 1e-12);
  EXPECT_LT(result.relative_residual, 0.2);
}

TEST_P(OnDevice, ABatchKeepsHistoriesUnderATimeLimitButTakesNoObserver) {
  const Vector values = small_system().dense();
  const Stack<double> stack{1, Dense<double>{3, 3, values}};
  Vector x(3);
  Options options = on_device({.method = Method::cg, .max_seconds = 1000, .history = true});
  EXPECT_EQ(solve_batch(stack, small_b, x, options).histories.at(0).size(), 4);
  EXPECT_THAT(x, is_near(small_x, 1e-12));
  options.observer = [](const Iteration&) {};
  EXPECT_THAT(error_of([&] { solve_batch(stack, small_b, x, options); }), HasSubstr("observer"));
}

}  // namespace
}  // namespace thalweg::test

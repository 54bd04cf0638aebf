// The iteration control that all host drivers share.
#include "control/monitor.hpp"
#include "support/fixtures.hpp"

namespace thalweg::test {
namespace {

using detail::Monitor;

detail::ResolvedOptions resolved(const Options& options) {
  return detail::resolve_options(options, {.task = Task::minimize, .size = 1});
}

TEST(Monitor, NumbersTheStatesAndShowsTheStartToAllButTheCallback) {
  std::vector<Index> observed;
  std::vector<Index> called;
  const auto options =
      resolved({.history = true,
                .callback =
                    [&](const Progress& progress) {
                      called.push_back(progress.number);
                      EXPECT_THAT(progress.x(), ElementsAre(7));
                      return Action::proceed;
                    },
                .observer = [&](const Iteration& state) { observed.push_back(state.number); }});
  Result result;
  Monitor monitor(options, result);
  monitor.record({.objective = 9});
  for (const double objective : {4, 1}) {
    monitor.record_iteration({.objective = objective}, [] { return Vector{7}; });
  }
  EXPECT_EQ(result.iterations, 2);
  EXPECT_THAT(observed, ElementsAre(0, 1, 2));
  EXPECT_THAT(called, ElementsAre(1, 2));
  ASSERT_EQ(result.history.size(), 3);
  EXPECT_EQ(result.history[2].objective, 1);
  EXPECT_EQ(monitor.check_limits(), StoppingTest::none);
}

TEST(Monitor, KeepsTheFirstTestThatFires) {
  const auto after_one_iteration = [](const Options& given) {
    const auto options = resolved(given);
    Result result;
    Monitor monitor(options, result);
    monitor.record_iteration({}, {});
    monitor.check_change(10, 9.5, 100, 1);
    return monitor.check_limits();
  };
  // Each option that is added outranks those before it.
  Options options;
  EXPECT_EQ(after_one_iteration(options), StoppingTest::none);
  options.max_seconds = 0;
  EXPECT_EQ(after_one_iteration(options), StoppingTest::max_seconds);
  options.interrupt = [] { return true; };
  EXPECT_EQ(after_one_iteration(options), StoppingTest::interrupt);
  options.max_iterations = 1;
  EXPECT_EQ(after_one_iteration(options), StoppingTest::max_iterations);
  options.xtol_relative = 0.02;
  EXPECT_EQ(after_one_iteration(options), StoppingTest::xtol_relative);
  options.ftol = 0.6;
  EXPECT_EQ(after_one_iteration(options), StoppingTest::ftol);
  options.callback = [](const Progress&) { return Action::stop; };
  EXPECT_EQ(after_one_iteration(options), StoppingTest::callback);
}

}  // namespace

}  // namespace thalweg::test

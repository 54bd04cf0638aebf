// lstsq() and lstsq_batch() on random problems in random units, whose answers are planted.
#include "support/regressions.hpp"

namespace thalweg::test {
namespace {

using Constant = RegressionKind::Constant;
using Rows = RegressionKind::Rows;
using Term = RegressionKind::Term;

RegressionKind any_kind(std::mt19937_64& random, bool is_single) {
  RegressionKind kind = plain_kind(random, is_single);
  if (random() % 2 == 0) {
    kind.constant = Constant::intercept;
    kind.row_sizes = Rows::even;
  }
  kind.row_sizes = random() % 4 == 0 ? Rows::weighted : kind.row_sizes;
  if (!kind.has_twin && random() % 2 == 0) {
    kind.term = std::array{Term::ridge, Term::l1, Term::nonnegative}[random() % 3];
    // A constant column would be penalised like any other.
    const bool spares_constant =
        kind.constant != Constant::column || kind.term == Term::nonnegative;
    kind.constant = spares_constant ? kind.constant : Constant::none;
  }
  return kind;
}

Method any_method(std::mt19937_64& random, const RegressionKind& kind, bool is_stored) {
  using enum Method;
  if (kind.term == Term::l1 || kind.term == Term::nonnegative) {
    return random() % 8 == 0 && kind.rows < 100 ? proximal : automatic;
  }
  const std::array methods{automatic, is_stored ? qr : lsmr, lsmr, cgls, lbfgs, cgls, lbfgs,
                           newton};
  return methods[random() % methods.size()];
}

std::string name_of(int seed, const RegressionKind& kind) {
  return (testing::Message() << "case " << seed << " (" << kind.rows << " x " << kind.columns
                             << ", constant " << static_cast<int>(kind.constant) << ", rows "
                             << static_cast<int>(kind.row_sizes) << ", term "
                             << static_cast<int>(kind.term) << (kind.has_twin ? ", twin" : "")
                             << (kind.is_single ? ", float)" : ")"))
      .GetString();
}

/// Solves one case, whose rows are multiplied in number by `copies`.
template <class T>
void try_regression(int seed, Index copies, Options options, Tally& tally) {
  std::mt19937_64 random(seed);
  RegressionKind kind = any_kind(random, std::is_same_v<T, float>);
  kind.rows *= copies;
  PlantedRegression planted(kind, random);
  const auto form = static_cast<int>(random() % 3);
  options.method = any_method(random, kind, form < 2);
  // The simulator would take minutes over the thousands of steps that these may need.
  const bool is_slow = kind.term == Term::l1 || kind.term == Term::nonnegative;
  if (options.device != Device::cpu() && is_slow &&
      (kind.row_sizes != Rows::even || kind.constant == Constant::column)) {
    return;
  }
  const std::vector<T> weights = converted<T>(planted.weights);
  std::vector<T> x = converted<T>(planted.start());
  const Result result =
      lstsq(matrix_in_form<T>(form, planted.rows(), planted.columns(), planted.entries),
            converted<T>(planted.b), x, options,
            {weights, kind.constant == Constant::intercept, planted.ridge, planted.l1,
             kind.term == Term::nonnegative});
  tally.add(result, planted.error_of(converted<double>(x)), true,
            name_of(seed, kind) + " in form " + std::to_string(form) + " by " +
                std::string(to_string(result.method)));
}

void try_regressions(int count, Index copies, const Options& options) {
  Tally tally;
  for (int seed = 0; seed < count; ++seed) {
    (seed % 4 == 0 ? try_regression<float> : try_regression<double>)(seed, copies, options, tally);
  }
  tally.expect_nearly_all_right();
}

TEST_P(OnDevice, SmallRegressionsAreRightInAnyUnits) {
  try_regressions(property_cases(GetParam(), 600), 1, on_device());
}

// These are too large to be checked by QR as a matter of course.
TEST(Lstsq, TallRegressionsAreRightInAnyUnits) {
  try_regressions(property_cases(Device::cpu(), 2000) / 50, 1000, {.device = Device::cpu()});
}

template <class T>
void try_stack(int seed, const Options& options, Tally& tally) {
  constexpr Index count = 5;
  std::mt19937_64 random(seed);
  RegressionKind kind = plain_kind(random, std::is_same_v<T, float>);
  if (seed % 16 < 2) {
    // The CPU has another kernel for wide rows.
    kind.columns += 24;
    kind.rows += 60;
  }
  std::vector<PlantedRegression> members;
  std::vector<T> values;
  std::vector<T> b;
  std::vector<T> x;
  for (Index k = 0; k < count; ++k) {
    PlantedRegression& member = members.emplace_back(kind, random);
    std::ranges::copy(converted<T>(member.entries), std::back_inserter(values));
    std::ranges::copy(converted<T>(member.b), std::back_inserter(b));
    std::ranges::copy(converted<T>(member.start()), std::back_inserter(x));
  }
  const Index size = members[0].columns();
  const BatchResult batch = lstsq_batch({count, Dense<T>{kind.rows, size, values}}, b, x, options);
  for (Index k = 0; k < count; ++k) {
    tally.add(batch[k], members[k].error_of({x.begin() + k * size, x.begin() + (k + 1) * size}),
              true, name_of(seed, kind) + ", member " + std::to_string(k));
  }
}

TEST_P(OnDevice, StacksOfRegressionsAreRightInAnyUnits) {
  Tally tally;
  for (int seed = 0; seed < property_cases(GetParam(), 2000) / 5; ++seed) {
    (seed % 4 == 0 ? try_stack<float> : try_stack<double>)(seed, on_device(), tally);
  }
  tally.expect_nearly_all_right();
}

}  // namespace
}  // namespace thalweg::test

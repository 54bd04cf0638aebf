// solve_batch() on systems whose residual says little about x, and on systems in random units.
#include "support/batches.hpp"
#include "support/rescaling.hpp"

namespace thalweg::test {
namespace {

/// Adds to entry (i, i).
Entries with_diagonal(Entries matrix, std::initializer_list<Index> rows, double more) {
  for (const Index i : rows) {
    matrix.add_pair(i, i, more);
  }
  return matrix;
}

/// A chain of springs, with both ends free.
Entries chain(const Vector& stiffnesses) {
  Entries matrix{std::ssize(stiffnesses) + 1};
  for (Index i = 0; i + 1 < matrix.size; ++i) {
    matrix = with_diagonal(std::move(matrix), {i, i + 1}, stiffnesses[i]);
    matrix.add_pair(i, i + 1, -stiffnesses[i]);
  }
  return matrix;
}

/// Solves the system between two ordinary members, which must stay with the kernel.
Solution solve_as_member(const Entries& matrix, const Vector& b, const Options& options,
                         Vector start = {}) {
  const Index size = matrix.size;
  const Vector ordinary = tridiagonal(size, 4).dense();
  const Vector values = joined({ordinary, matrix.dense(), ordinary});
  start.resize(size);
  Vector x = joined({Vector(size), start, Vector(size)});
  const BatchResult batch = solve_batch({3, Dense<double>{size, size, values}}, b, x, options);
  EXPECT_FALSE(batch.details.contains(0) || batch.details.contains(2));
  EXPECT_LE(relative_residual(tridiagonal(size, 4), b, part_of(x, 2, size)), 1e-8);
  EXPECT_EQ(batch.summary.warning.empty(), batch[1].warning.empty());
  return {batch[1], part_of(x, 1, size)};
}

void expect_answer(const Solution& solution, const Vector& expected, double tolerance) {
  EXPECT_EQ(solution.result.status, Status::converged) << solution.result;
  EXPECT_THAT(solution.x, is_near(expected, tolerance));
}

TEST_P(OnDevice, AMembersPenaltyRowsDoNotHideTheOthers) {
  for (const double penalty : {1e8, 1e12, 1e30}) {
    SCOPED_TRACE(penalty);
    const Entries matrix = with_diagonal(tridiagonal(5, 2), {0, 4}, penalty);
    const Vector b{20 * penalty, 0, 0, 0, 100 * penalty};
    const Solution solution = solve_as_member(matrix, b, on_device());
    expect_answer(solution, {20, 40, 60, 80, 100}, 1e-4);
    EXPECT_LE(solution.result.backward_error.value_or(1), 1e-6);
    expect_answer(
        solve_as_member(matrix, {20 * penalty, 1, 1, 1, 20 * penalty}, on_device(), Vector(5, 20)),
        {20, 21.5, 22, 21.5, 20}, 1e-4);
  }
}

TEST_P(OnDevice, AWeakCouplingIsFoundInAMemberWithAnEvenDiagonal) {
  const Entries matrix = with_diagonal(chain({1, 1, 1, 1, 1e-10, 1, 1, 1}), {0}, 1);
  Vector b(matrix.size);
  b[0] = 1;
  expect_answer(solve_as_member(matrix, b, on_device()), Vector(matrix.size, 1), 1e-3);
}

TEST_P(OnDevice, ThePlainResidualAloneEndsAMemberEarly) {
  const Entries matrix = with_diagonal(tridiagonal(5, 2), {0, 4}, 1e30);
  const auto [result, x] = solve_as_member(
      matrix, {2e31, 0, 0, 0, 1e32}, on_device({.method = Method::cg, .plain_residual = true}));
  EXPECT_EQ(result.status, Status::converged);
  EXPECT_EQ(result.iterations, 1);
  EXPECT_NEAR(result.backward_error.value_or(0), 1, 1e-12);
}

TEST_P(OnDevice, AMembersSlowModesAreResolved) {
  // Stiff layers are joined by weak ones, and only the first is held, at 1.
  Vector stiffnesses(39, 1);
  for (Index i = 0; i < 39; ++i) {
    stiffnesses[i] = i / 8 % 2 == 0 ? 1 : 1e-10;
  }
  Vector b(40);
  b[0] = 1;
  expect_answer(solve_as_member(with_diagonal(chain(stiffnesses), {0}, 1), b, on_device()),
                Vector(40, 1), 1e-3);
}

TEST_P(OnDevice, AMemberMayHaveIdentityRowsOrEmptyRows) {
  const Entries held = from_rows(
      {{1, 0, 0, 0, 0}, {-1, 2, -1, 0, 0}, {0, -1, 2, -1, 0}, {0, 0, -1, 2, -1}, {0, 0, 0, 0, 1}});
  expect_answer(solve_as_member(held, {20, 0, 0, 0, 100}, on_device()), {20, 40, 60, 80, 100},
                1e-6);
  const Entries unused = from_rows({{2, 0, -1}, {0, 0, 0}, {-1, 0, 2}});
  expect_answer(solve_as_member(unused, {1, 0, 1}, on_device()), {1, 0, 1}, 1e-8);
}

TEST_P(OnDevice, ASingularMemberGetsItsShortestSolution) {
  const Entries free = chain({1, 1, 1});
  for (const double last : {-1.0, -0.9999999}) {
    expect_answer(solve_as_member(free, {1, 0, 0, last}, on_device()), {1.5, 0.5, -0.5, -1.5},
                  1e-6);
  }
  const auto [result, x] = solve_as_member(free, {3, -1, 0, 0}, on_device());
  EXPECT_EQ(result.status, Status::inconsistent) << result;
  EXPECT_NEAR(result.inconsistency.value_or(0), 1 / std::sqrt(10), 1e-9);
  EXPECT_THAT(x, is_near({2.5, 0, -1, -1.5}, 1e-6));
}

TEST_P(OnDevice, AStackTakesANullSpace) {
  const Vector values{1, 2, 2, 4, 3, 6, 6, 12};
  const Vector null_vector{2, -1};
  Vector x{7, 0, 7, 0};
  const Options options{.null_space = NullSpace{Dense<double>{2, 1, null_vector}}};
  EXPECT_TRUE(solve_batch({2, Dense<double>{2, 2, values}}, Vector{15, 30}, x, on_device(options))
                  .converged());
  EXPECT_THAT(x, is_near({3, 6, 1, 2}, 1e-8));
}

TEST_P(OnDevice, AMemberAtTheRoundingFloorHasConvergedUnlessAToleranceWasGiven) {
  const std::vector<float> values = converted<float>(tridiagonal(30, 2.5).dense());
  const std::vector<float> b = converted<float>(random_vector(30, 1));
  const Stack<float> stack{1, Dense<float>{30, 30, values}};
  std::vector<float> x(30);
  const BatchResult batch = solve_batch(stack, b, x, on_device());
  EXPECT_TRUE(batch.converged() && batch.details.empty()) << batch;
  EXPECT_LE(relative_residual(tridiagonal(30, 2.5), converted<double>(b), converted<double>(x)),
            3e-7);
  EXPECT_EQ(solve_batch(stack, b, x, on_device({.rtol = 1e-10}))[0].status, Status::stagnated);
}

TEST_P(OnDevice, TheRemediesForAMembersDefectsWork) {
  const Vector values{2, 0, 1, 2, -2, 1, 1, 2};
  const Stack<double> stack{2, Dense<double>{2, 2, values}};
  const Vector b{3, 3};
  Vector x(4);
  EXPECT_THAT(solve_batch(stack, b, x, on_device())[1].message, HasSubstr("use lstsq_batch"));
  EXPECT_TRUE(lstsq_batch(stack, b, x, on_device()).converged());
  EXPECT_THAT(x, is_near({1.5, 0.75, -0.6, 1.8}, 1e-9));
  x.assign(2, 0);
  const Vector lopsided{2, 1, 3, 2};
  EXPECT_THAT(solve_batch({1, Dense<double>{2, 2, lopsided}}, b, x, on_device())[0].message,
              HasSubstr("If it holds one triangle, say which"));
  const Dense<double> triangle{2, 2, lopsided, Layout::row_major, 0, Triangle::upper};
  EXPECT_TRUE(solve_batch({1, triangle}, b, x, on_device()).converged());
  EXPECT_THAT(x, is_near({1, 1}, 1e-9));
}

/// A system S M S x = S M y, where M is a well-conditioned band matrix that may have penalty rows,
/// and S is diagonal. So x = S^-1 y.
template <class T>
struct ScaledSystem {
  ScaledSystem(Index size, std::mt19937_64& random) : answer(random_vector(size, random())) {
    const double decades = std::array{0.5, 3.0, sizeof(T) == 4 ? 4.0 : 15.0}[random() % 3];
    Entries matrix = random_spd(size, 2, 4, random());
    for (Index i = 0; i < size; ++i) {
      units.push_back(random_unit(random, decades));
      answer[i] += 2;
    }
    if (random() % 3 == 0) {
      matrix.add_pair(0, 0, std::pow(random_unit(random, decades), 2));
    }
    const double b_unit = random_unit(random, decades);
    const Vector product = matrix.times(answer);
    const Vector entries = matrix.dense();
    const bool is_warm = random() % 3 == 0;
    for (Index i = 0; i < size; ++i) {
      for (Index j = 0; j < size; ++j) {
        values.push_back(static_cast<T>(entries[i * size + j] * (units[i] * units[j])));
      }
      b.push_back(static_cast<T>(product[i] * units[i] * b_unit));
    }
    for (Index i = 0; i < size; ++i) {
      units[i] /= b_unit;
      start.push_back(static_cast<T>(is_warm && random() % 4 != 0 ? answer[i] / units[i] : 0));
    }
  }

  double error_of(std::span<const T> x) const {
    double largest = 0;
    for (std::size_t i = 0; i < x.size(); ++i) {
      largest = std::max(largest, std::abs(x[i] * units[i] / answer[i] - 1));
    }
    return largest;
  }

  Vector answer;
  Vector units;
  std::vector<T> values;
  std::vector<T> b;
  std::vector<T> start;
};

template <class T>
void try_systems(int seed, const Options& options, Tally& tally) {
  constexpr Index count = 5;
  std::mt19937_64 random(seed);
  // The CPU has another kernel for the larger size.
  const Index size = seed % 16 < 2 ? 27 : static_cast<Index>(2 + random() % 10);
  std::vector<ScaledSystem<T>> members;
  std::vector<T> values;
  std::vector<T> b;
  std::vector<T> x;
  for (Index k = 0; k < count; ++k) {
    const ScaledSystem<T>& member = members.emplace_back(size, random);
    values.insert(values.end(), member.values.begin(), member.values.end());
    b.insert(b.end(), member.b.begin(), member.b.end());
    x.insert(x.end(), member.start.begin(), member.start.end());
  }
  const BatchResult batch = solve_batch({count, Dense<T>{size, size, values}}, b, x, options);
  for (Index k = 0; k < count; ++k) {
    tally.add(batch[k], members[k].error_of(std::span(x).subspan(k * size, size)), true,
              "case " + std::to_string(seed) + ", member " + std::to_string(k) +
                  (batch.details.contains(k) ? ", deferred," : ""));
  }
}

TEST_P(OnDevice, StacksOfSystemsAreRightInAnyUnits) {
  Tally tally;
  for (int seed = 0; seed < property_cases(GetParam(), 2000) / 5; ++seed) {
    (seed % 4 == 0 ? try_systems<float> : try_systems<double>)(seed, on_device(), tally);
  }
  tally.expect_nearly_all_right();
}

}  // namespace
}  // namespace thalweg::test

// Many small linear problems in one call.
#include <cmath>

#include "support/batches.hpp"

namespace thalweg::test {
namespace {

void expect_as_alone(const TestStack& problems, const Stack<double>& stack,
                     const Options& options) {
  const Index size = problems.size();
  const Vector b = random_vector(stack.count * size, 1);
  const Vector start = random_vector(stack.count * size, 2);
  Vector x = start;
  const BatchResult batch = solve_batch(stack, b, x, options);
  EXPECT_TRUE(batch.converged()) << batch;
  Options on_cpu = options;
  on_cpu.device = Device::cpu();
  on_cpu.preconditioner = batch.summary.preconditioner;
  for (Index k = 0; k < stack.count; ++k) {
    const Solution alone =
        solve_in(problems.members[k].csr(), part_of(b, k, size), on_cpu, part_of(start, k, size));
    EXPECT_LE(relative_residual(problems.members[k], part_of(b, k, size), part_of(x, k, size)),
              1e-8);
    EXPECT_THAT(part_of(x, k, size), is_near(alone.x, 1e-7));
    EXPECT_NEAR(batch[k].iterations, alone.result.iterations, 1);
    EXPECT_NEAR(batch[k].objective, alone.result.objective,
                1e-12 * std::abs(alone.result.objective));
  }
}

TEST_P(OnDevice, MembersOfAStackMatchTheSameSystemsSolvedAlone) {
  // Around the widths of a pack and of a warp; the largest dense one is beyond shared memory.
  for (const Index size : {1, 3, 23, 33, 81}) {
    SCOPED_TRACE(size);
    const TestStack problems(random_spd(size, 4, size, 1), size < 80 ? 6 : 2);
    for (const Stack<double>& stack : {problems.sparse(), problems.dense()}) {
      expect_as_alone(problems, stack, on_device());
    }
  }
}

TEST_P(OnDevice, StencilsOfAnyWidthMatchTheSameSystemsSolvedAlone) {
  Entries ring = tridiagonal(37, 2.5);
  ring.add_pair(36, 0, -1);
  for (const Entries& first : {entries_of(generate("poisson2d:7")), tridiagonal(32, 2.5), ring}) {
    const TestStack problems(first, 3);
    expect_as_alone(problems, problems.sparse(), on_device());
  }
}

TEST_P(OnDevice, AFaultAnywhereInALargerMemberIsFoundAndSpoilsNoLaterOne) {
  const Vector b = random_vector(28, 1);
  for (const double fault : {-0.5, std::nan("")}) {
    for (const Index row : {1, 14, 27}) {
      TestStack problems(tridiagonal(28, 3), 2);
      const auto entry = std::ranges::find_if(problems.members[0].list, [&](const Entry& e) {
        return e.row == row && e.column == row - 1;
      });
      problems.values[entry - problems.members[0].list.begin()] = fault;
      problems.dense_values[row * 28 + row - 1] = fault;
      for (const Stack<double>& stack : {problems.sparse(), problems.dense()}) {
        Vector x(2 * 28);
        const BatchResult result = solve_batch(stack, b, x, on_device());
        EXPECT_EQ(result.members[0].defect,
                  fault < 0 ? Defect::asymmetric : Defect::non_finite_input);
        EXPECT_LE(relative_residual(problems.members[1], b, part_of(x, 1, 28)), 1e-8);
      }
    }
  }
}

TEST_P(OnDevice, AStackTakesSteepestDescentAndNoScaling) {
  const TestStack problems(tridiagonal(9, 4), 5);
  for (const Options& options :
       {Options{.method = Method::steepest}, Options{.preconditioner = Preconditioner::none},
        Options{.method = Method::steepest, .step_size = 0.1}}) {
    expect_as_alone(problems, problems.sparse(), on_device(options));
  }
}

TEST(Stack, AMemberTooLargeForFourAtOnceIsSolvedAlone) {
  Entries matrix = tridiagonal(9000, 3);
  std::vector<int> rows;
  std::vector<int> columns;
  Vector values;
  for (const Entry& entry : matrix.list) {
    rows.push_back(static_cast<int>(entry.row));
    columns.push_back(static_cast<int>(entry.column));
    values.push_back(entry.value);
  }
  const Vector b = random_vector(9000, 1);
  Vector x(9000);
  solve_batch({1, Coo<double>{9000, 9000, rows, columns, values}}, b, x, {.device = Device::cpu()});
  EXPECT_LE(relative_residual(matrix, b, x), 1e-8);
}

TEST_P(OnDevice, AStackTakesEveryFormOfMatrix) {
  const double nan = std::nan("");
  const auto expect_solved = [&](const Matrix<double>& members) {
    Vector x(6);
    EXPECT_TRUE(solve_batch({2, members}, small_b, x, on_device()).converged());
    EXPECT_THAT(x, is_near({1, 2, 3, 0.5, 1, 1.5}, 1e-12));
  };
  const auto and_twice = [](const Vector& values) {
    Vector both = values;
    std::ranges::transform(values, std::back_inserter(both),
                           [](double value) { return 2 * value; });
    return both;
  };
  const Vector padded = and_twice({4, nan, nan, nan, 1, 3, nan, nan, 0, 1, 2, nan});
  expect_solved(Dense<double>{3, 3, padded, Layout::row_major, 4, Triangle::lower});
  expect_solved(Dense<double>{3, 3, padded, Layout::column_major, 4, Triangle::upper});
  const Vector other_side = and_twice({4, 1, 0, nan, 3, 1, nan, nan, 2});
  expect_solved(Dense<double>{3, 3, other_side, Layout::row_major, 0, Triangle::upper});
  const Vector unsorted = and_twice({1, 3, 1, 1, 3, 1, 2, 1});
  const std::vector<std::int64_t> offsets{1, 4, 7, 9};
  const std::vector<std::int64_t> columns{2, 1, 1, 3, 2, 1, 3, 2};
  expect_solved(Csr<double>{3, 3, offsets, columns, unsorted, Triangle::full, 1});
  const Vector lower = and_twice({4, 1, 3, 1, 2});
  expect_solved(Coo<double>{3, 3, std::vector{0, 1, 1, 2, 2}, std::vector{0, 0, 1, 1, 2}, lower,
                            Triangle::lower});
}

TEST_P(OnDevice, BadMembersGetAStatusEachAndSpoilNoOther) {
  // Padded with an identity, the same batch takes the CPU's other kernel.
  for (const Index size : {3, 26}) {
    const auto padded = [&](const std::vector<Vector>& rows) {
      Entries matrix = from_rows(rows);
      for (; matrix.size < size; ++matrix.size) {
        matrix.list.push_back({matrix.size, matrix.size, 1});
      }
      return matrix.dense();
    };
    const auto extended = [&](Vector vector) {
      vector.resize(size);
      return vector;
    };
    const Vector good = padded({{4, 1, 0}, {1, 3, 1}, {0, 1, 2}});
    const Vector s = extended(small_b);
    const Vector values = joined(
        {good, padded({{4, 1, 0}, {1, std::nan(""), 1}, {0, 1, 2}}),
         padded({{1, 1, 1}, {1, 1, 1}, {1, 1, 1}}), good, padded({{8, 2, 0}, {2, 6, 2}, {0, 2, 4}}),
         padded({{4, 1, 0}, {2, 3, 1}, {0, 1, 2}}), padded({{4, 1, 0}, {1, -3, 1}, {0, 1, 2}}),
         good, padded({{1, 3, 0}, {3, 1, 0}, {0, 0, 1}}), good});
    const Vector b = joined(
        {s, s, s, Vector(size), s, s, s, extended({HUGE_VAL, 0, 0}), extended({1, -2, 0}), s});
    Vector x(10 * size);
    std::fill_n(x.begin() + 3 * size, size, 1);
    const BatchResult batch =
        solve_batch({10, Dense<double>{size, size, values}}, b, x, on_device());
    EXPECT_THAT(statuses_of(batch),
                ElementsAre(Status::converged, Status::non_finite,
                            testing::AnyOf(Status::not_positive_definite, Status::diverged),
                            Status::converged, Status::converged, Status::not_positive_definite,
                            Status::not_positive_definite, Status::non_finite,
                            Status::not_positive_definite, Status::converged));
    EXPECT_THAT(batch[5].message, HasSubstr("not symmetric"));
    EXPECT_THAT(batch[6].message, HasSubstr("a diagonal entry"));
    EXPECT_THAT(batch.summary.message,
                HasSubstr("6 of 10 members did not converge. The first is member 2"));
    EXPECT_TRUE(std::ranges::all_of(x, [](double item) { return std::isfinite(item); }));

    Vector alone(size);
    solve_batch({1, Dense<double>{size, size, good}}, s, alone, on_device());
    EXPECT_THAT(alone, is_near(extended(small_x), 1e-12));
    EXPECT_EQ(part_of(x, 0, size), alone);
    EXPECT_EQ(part_of(x, 9, size), alone);
    EXPECT_EQ(part_of(x, 3, size), Vector(size));
    EXPECT_THAT(part_of(x, 4, size), is_near(extended({0.5, 1, 1.5}), 1e-12));
  }
}

TEST_P(OnDevice, MembersOfAnySizeOfNumberShareAStack) {
  in_both_precisions([]<class T>(T) {
    const double huge = sizeof(T) == 4 ? 1e25 : 1e170;
    const double rtol = sizeof(T) == 4 ? 1e-6 : 1e-12;
    std::vector<T> values;
    std::vector<T> b;
    const std::vector<std::pair<double, double>> factors{
        {1, huge}, {1, 1 / huge}, {huge, 1}, {1 / huge, 1}};
    for (const auto& [of_a, of_b] : factors) {
      std::ranges::transform(small_system().dense(), std::back_inserter(values),
                             [c = of_a](double item) { return c * item; });
      std::ranges::transform(small_b, std::back_inserter(b),
                             [c = of_b](double item) { return c * item; });
    }
    const Stack<T> stack{4, Dense<T>{3, 3, values}};
    for (const bool least_squares : {false, true}) {
      std::vector<T> x(12);
      const Options options = on_device({.rtol = rtol});
      EXPECT_TRUE(
          (least_squares ? lstsq_batch(stack, b, x, options) : solve_batch(stack, b, x, options))
              .converged());
      for (int i = 0; i < 12; ++i) {
        EXPECT_NEAR(x[i] * factors[i / 3].first / factors[i / 3].second, small_x[i % 3], 50 * rtol);
      }
    }
  });
}

TEST_P(OnDevice, AMemberStagnatesWithItsTrueResidualWhereItsToleranceIsOutOfReach) {
  const TestStack problems(tridiagonal(200, 2), 1);
  Vector b(200);
  for (int i = 0; i < 200; ++i) {
    b[i] = 1.0 / (i + 1);
  }
  Vector x(200);
  const Result result = solve_batch(problems.sparse(), b, x, on_device({.rtol = 1e-15}))[0];
  EXPECT_EQ(result.status, Status::stagnated);
  EXPECT_LT(result.iterations, 700);
  EXPECT_NEAR(result.relative_residual, relative_residual(problems.members[0], b, x),
              1e-2 * result.relative_residual);
  EXPECT_NEAR(x[99], 69.563, 2e-3);
}

TEST_P(OnDevice, EachMemberHasItsOwnHistoryAndStepLimit) {
  const TestStack problems(tridiagonal(30, 2), 7);
  const Vector b = random_vector(30, 1);
  Options options =
      on_device({.preconditioner = Preconditioner::jacobi, .max_iterations = 15, .history = true});
  Vector x(7 * 30);
  const BatchResult batch = solve_batch(problems.sparse(), b, x, options);
  EXPECT_EQ(batch[0].status, Status::max_iterations);
  EXPECT_EQ(batch[6].status, Status::converged);
  options.device = Device::cpu();
  for (Index k = 0; k < 7; ++k) {
    const auto [alone, alone_x] = solve_in(problems.members[k].csr(), b, options);
    EXPECT_THAT(part_of(x, k, 30), is_near(alone_x, 1e-10));
    ASSERT_EQ(batch.histories[k].size(), alone.history.size());
    for (const Iteration& step : batch.histories[k]) {
      EXPECT_NEAR(step.residual_norm, alone.history[step.number].residual_norm, 1e-10);
      EXPECT_NEAR(step.objective, alone.history[step.number].objective, 1e-10);
      EXPECT_NEAR(step.step_size, alone.history[step.number].step_size, 1e-8);
    }
  }
}

TEST_P(OnDevice, ABatchOfOver65535MembersIsSolved) {
  constexpr Index count = 66000;
  Vector values(count);
  for (Index k = 0; k < count; ++k) {
    values[k] = static_cast<double>(k + 1);
  }
  Vector x(count);
  EXPECT_TRUE(
      solve_batch({count, Dense<double>{1, 1, values}}, Vector{3}, x, on_device()).converged());
  Index wrong = 0;
  for (Index k = 0; k < count; ++k) {
    wrong += std::abs(x[k] * values[k] - 3) < 1e-14 ? 0 : 1;
  }
  EXPECT_EQ(wrong, 0);
}

TEST(Stack, GivesTheSameBitsWithAnyThreads) {
  const TestStack problems(random_spd(40, 4, 40, 1), 301);
  const auto answer = [&](int threads) {
    Vector x(301 * 40);
    solve_batch(problems.sparse(), Vector(40, 1), x, {.device = Device::cpu(), .threads = threads});
    return x;
  };
  EXPECT_EQ(answer(3), answer(1));
}

TEST_P(OnDevice, AStackOfLeastSquaresMatchesQr) {
  for (const auto& [rows, columns] : {std::pair(12, 3), std::pair(40, 25), std::pair(3, 5)}) {
    const Index each = Index{rows} * columns;
    Vector values = random_vector(5 * each, 1);
    // The second member's first column is far longer than the rest, where that leaves one answer.
    for (int i = 0; i < rows && rows > columns; ++i) {
      values[each + Index{i} * columns] *= 1e6;
    }
    std::vector<int> row_indices(each);
    std::vector<int> column_indices(each);
    for (int k = 0; k < each; ++k) {
      row_indices[k] = k / columns;
      column_indices[k] = k % columns;
    }
    Vector by_columns(values.size());
    for (Index k = 0; k < 5 * each; ++k) {
      by_columns[k / each * each + k % columns * rows + k % each / columns] = values[k];
    }
    const Vector b = random_vector(Index{5} * rows, 2);
    for (const Matrix<double>& members :
         {Matrix<double>(Dense<double>{rows, columns, values}),
          Matrix<double>(Dense<double>{rows, columns, by_columns, Layout::column_major}),
          Matrix<double>(Coo<double>{rows, columns, row_indices, column_indices, values})}) {
      const Stack<double> stack{5, members};
      Vector x(Index{5} * columns);
      const BatchResult batch = lstsq_batch(stack, b, x, on_device());
      for (Index k = 0; k < 5; ++k) {
        Vector alone(columns);
        const Result result = lstsq(stack[k], part_of(b, k, rows), alone,
                                    {.method = Method::qr, .device = Device::cpu()});
        EXPECT_EQ(batch[k].status, Status::converged) << batch[k];
        EXPECT_THAT(part_of(x, k, columns), is_near(alone, 1e-7)) << rows << ", " << k;
        EXPECT_NEAR(batch[k].residual_norm, result.residual_norm, 1e-9);
      }
    }
  }
}

TEST_P(OnDevice, AStackOfLeastSquaresTakesItsHardCases) {
  const Vector g{1, 0, 1, 1, 1, 2};
  const Vector values = joined({g, g, {1, 1, 2, 2, 3, 3}, {1, 0, std::nan(""), 1, 1, 2}, g});
  const Vector b = joined({{1, -2, 1}, {0, 0, 0}, {2, 4, 6}, {1, 1, 1}, {1, 3, 5}});
  for (const Method method : {Method::cgls, Method::steepest}) {
    Vector x(10);
    const BatchResult batch =
        lstsq_batch({5, Dense<double>{3, 2, values}}, b, x, on_device({.method = method}));
    EXPECT_THAT(x, is_near({0, 0, 0, 0, 1, 1, 0, 0, 1, 2}, 1e-9));
    EXPECT_EQ(batch.failures(), 1) << batch;
    EXPECT_NEAR(batch[0].residual_norm, 2.449490, 1e-6);
    EXPECT_EQ(batch[3].status, Status::non_finite);
  }
}

TEST_P(OnDevice, AStackTakesStridedVectorsNoMembersAndNoTime) {
  const Vector values = small_system().dense();
  const Stack<double> stack{1, Dense<double>{3, 3, values}};
  const Vector b{6, -1, 10, -1, 8, -1};
  Vector x{0, 7, 0, 7, 0};
  solve_batch(stack, {b.data(), 3, 2}, {&x[4], 3, -2}, on_device());
  EXPECT_THAT(x, is_near({3, 7, 2, 7, 1}, 1e-12));
  EXPECT_TRUE(solve_batch(Stack<double>{0, Dense<double>{3, 3}}, {}, {}, on_device()).converged());
  Vector untouched(3, 7);
  EXPECT_EQ(solve_batch(stack, small_b, untouched, on_device({.max_seconds = 0}))[0].status,
            Status::max_seconds);
  EXPECT_EQ(untouched, Vector(3, 7));
}

TEST(Stack, WhatIsWrongWithTheWholeCallIsRefused) {
  const Vector values(18, 1);
  const Stack<double> stack{2, Dense<double>{3, 3, values}};
  Vector x(6);
  const auto refusal = [&](const Options& options) {
    return error_of([&] { solve_batch(stack, small_b, x, options); });
  };
  EXPECT_THAT(error_of([&] { solve_batch(stack, Vector(5), x); }),
              HasSubstr("b has 5 items, but must have 3 for each of 2 members"));
  EXPECT_THAT(error_of([&] { solve_batch(stack, x, x); }), HasSubstr("overlap"));
  EXPECT_THAT(error_of([&] {
                solve_batch({2, Dense<double>{3, 3, std::span(values).first(17)}}, small_b, x);
              }),
              HasSubstr("17 values do not make 2 equal parts"));
  EXPECT_THAT(error_of([&] {
                solve_batch({2, Dense<double>{2, 3, std::span(values).first(12)}}, Vector(2), x);
              }),
              HasSubstr("must be square"));
  EXPECT_THAT(error_of([&] {
                solve_batch({2, Coo<double>{3, 3, std::vector{0}, std::vector{3},
                                            std::span(values).first(2)}},
                            small_b, x);
              }),
              HasSubstr("outside"));
  EXPECT_THAT(refusal({.method = Method::lbfgs}), HasSubstr("a stack is solved by cg"));
  EXPECT_THAT(refusal({.preconditioner = Preconditioner::amg}), HasSubstr("none and jacobi"));
  EXPECT_THAT(refusal({.callback = [](const Progress&) { return Action::proceed; }}),
              HasSubstr("takes no callback"));
  EXPECT_THAT(refusal({.devices = {Device::cuda(0), Device::cuda(0)}}),
              HasSubstr("must be different GPUs"));
  EXPECT_THAT(
      error_of([&] { solve_in(small_system().csr(), small_b, {.devices = {Device::cuda()}}); }),
      HasSubstr("is for a batch"));
}

}  // namespace
}  // namespace thalweg::test

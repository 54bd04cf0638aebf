// lstsq() with x distributed over the ranks.
#include <thalweg/thalweg.h>

#include <cmath>
#include <set>

#include "distributed/ranks_fixture.hpp"
#include "distributed/traffic.hpp"

namespace thalweg::test {
namespace {

/// A regression whose unpenalised minimiser `x` is known, since b = A x.
struct Fit {
  Index rows;
  Entries matrix;
  Vector x;
  Vector b{};

  void set_b(double offset = 0) {
    b.assign(rows, offset);
    for (const Entry& entry : matrix.list) {
      b[entry.row] += entry.value * x[entry.column];
    }
  }

  /// Appends a column, whose item of x is `item`.
  void add_column(const Vector& entries, double item) {
    for (Index i = 0; i < rows; ++i) {
      if (entries[i] != 0) {
        matrix.list.push_back({i, matrix.size, entries[i]});
      }
    }
    ++matrix.size;
    x.push_back(item);
  }

  Vector column(Index j) const {
    Vector entries(rows);
    for (const Entry& entry : matrix.list) {
      entries[entry.row] += entry.column == j ? entry.value : 0;
    }
    return entries;
  }
};

/// This is enough for a halo, and is checked by a direct solve as a matter of course.
constexpr Index few_columns = 72;
/// On the CPU, this is beyond that check.
Index usual_columns() { return tests_gpus() ? few_columns : 160; }
/// This is beyond what the review may solve directly at all.
constexpr Index many_columns = 1600;

/// Each column has two rows, which also touch the columns on either side. It is well conditioned.
Fit banded(Index columns = usual_columns()) {
  Fit fit{2 * columns, {columns, {}}, random_vector(columns, 1)};
  const Vector noise = random_vector(3 * fit.rows, 2);
  for (Index i = 0; i < fit.rows; ++i) {
    for (Index k = 0; k < 3; ++k) {
      if (const Index j = i / 2 + k - 1; 0 <= j && j < columns) {
        fit.matrix.list.push_back({i, j, (k == 1 ? 4 : 0) + noise[3 * i + k] / 2});
      }
    }
  }
  fit.set_b();
  return fit;
}

/// The weights by which the ranks share the rows and x. With none for x, each gives the whole.
struct Shares {
  std::vector<Index> of_rows;
  std::vector<Index> of_x{};

  Part part_of_x(Index size) const { return of_x.empty() ? Part{0, size} : part_by(size, of_x); }
};

/// These have ranks with no rows, with no items of x, and with neither. The simulator takes two.
std::vector<Shares> all_shares() {
  std::vector<Shares> shares{{{3, 2, 0, 1}, {0, 2, 1, 1}}, {{5, 1, 3, 2}},
                             {{1, 1, 1, 1}, {1, 1, 1, 1}}, {{1, 0, 4, 0}, {5, 1, 3, 0}},
                             {{1, 1, 1, 1}, {1, 0, 4, 0}}, {{0, 2, 0, 1}}};
  shares.resize(tests_gpus() ? 2 : shares.size());
  return shares;
}

/// Solves from 0, and returns the whole x. `weights` are those of all rows.
template <class T = double>
Solution regress(const Fit& fit, const Shares* shares, const Options& options,
                 Regression<T> terms = {}, const Vector& weights = {}) {
  const Index size = fit.matrix.size + (terms.intercept ? 1 : 0);
  const Part rows = shares != nullptr ? part_by(fit.rows, shares->of_rows) : Part{0, fit.rows};
  const Part items = shares != nullptr ? shares->part_of_x(size) : Part{0, size};
  const std::vector<T> own_weights = converted<T>(weights.empty() ? weights : rows.of(weights));
  terms.weights = own_weights;
  std::vector<T> x(items.size());
  const Result result = lstsq(OwnRows<T>(fit.matrix, rows).matrix(), converted<T>(rows.of(fit.b)),
                              x, shares != nullptr ? over_ranks(options) : alone(options), terms);
  if (shares != nullptr) {
    expect_same_on_all_ranks(result);
  }
  const bool is_whole = shares == nullptr || shares->of_x.empty();
  return {result, is_whole ? Vector(x.begin(), x.end()) : gathered(x, items, size)};
}

/// Expects every way of sharing to give `wanted`, or else the serial run's x, by the same path.
template <class T = double>
void expect_as_serial(const Fit& fit, const Vector& wanted, double tolerance,
                      const Options& options = {}, const Regression<T>& terms = {},
                      const Vector& weights = {}) {
  const auto [serial, serial_x] = regress(fit, nullptr, options, terms, weights);
  for (const Shares& shares : all_shares()) {
    SCOPED_TRACE(testing::PrintToString(std::pair(shares.of_rows, shares.of_x)));
    const auto [result, x] = regress(fit, &shares, options, terms, weights);
    EXPECT_TRUE(result.converged()) << result;
    EXPECT_THAT(x, is_near(wanted.empty() ? serial_x : wanted, tolerance));
    EXPECT_EQ(result.warning, serial.warning);
    EXPECT_NEAR(result.objective, serial.objective, tolerance * (1 + serial.objective));
    // A GPU only estimates the norms of the columns, and so takes another path.
    if (!tests_gpus()) {
      EXPECT_EQ(result.notes, serial.notes);
      EXPECT_EQ(result.preconditioner, serial.preconditioner);
      EXPECT_NEAR(result.iterations, serial.iterations, 2 + 0.1 * serial.iterations);
    }
  }
}

TEST(LstsqWithAHalo, EachMethodMatchesQr) {
  // Where the fit is exact, the step at which a general method notices depends on rounding.
  Fit fit = banded();
  fit.b = random_vector(fit.rows, 3);
  const Vector by_qr = regress(fit, nullptr, {.method = Method::qr}).x;
  std::vector methods{Method::lsmr,  Method::cgls,   Method::fista,
                      Method::lbfgs, Method::newton, Method::steepest};
  methods.resize(tests_gpus() ? 2 : methods.size());
  for (const Method method : methods) {
    SCOPED_TRACE(to_string(method));
    expect_as_serial(fit, by_qr, 1e-8, {.method = method});
  }
}

TEST(LstsqWithAHalo, FindsAKnownSolutionInBothPrecisions) {
  const Fit fit = banded();
  expect_as_serial(fit, fit.x, 1e-8);
  expect_as_serial<float>(fit, fit.x, 1e-3);
}

TEST(LstsqWithAHalo, MatchesQrWithWeightsARidgeAndAnIntercept) {
  Fit fit = banded();
  fit.b = random_vector(fit.rows, 3);
  Vector weights = random_vector(fit.rows, 4);
  std::ranges::transform(weights, weights.begin(), [](double item) { return item + 2; });
  const Regression<double> terms{.intercept = true, .ridge = 0.5};
  const Vector by_qr = regress(fit, nullptr, {.method = Method::qr}, terms, weights).x;
  expect_as_serial(fit, by_qr, 1e-8, {.method = Method::lsmr}, terms, weights);
}

TEST(LstsqWithAHalo, SolvesTheLassoAndKeepsXNonnegative) {
  // The active-set method checks the smaller problem.
  for (const Index columns : std::set{few_columns, usual_columns()}) {
    Fit fit = banded(columns);
    fit.set_b(3);
    expect_as_serial(fit, {}, 1e-7, {}, {.intercept = true, .l1 = 4});
    expect_as_serial(fit, {}, 1e-7, {}, {.nonnegative = true});
  }
}

TEST(LstsqWithAHalo, ScalesColumnsInOtherUnits) {
  Fit fit = banded();
  for (Entry& entry : fit.matrix.list) {
    entry.value *= entry.column < 10 ? 1000 : 1;
  }
  fit.set_b();
  expect_as_serial(fit, fit.x, 1e-6);
}

TEST(LstsqWithAHalo, CentresOffsetsWithAnInterceptOrAConstantColumn) {
  Fit fit = banded();
  Vector stamps = random_vector(fit.rows, 5);
  std::ranges::transform(stamps, stamps.begin(), [](double item) { return item + 1e6; });
  fit.add_column(stamps, 0.5);
  fit.set_b(7);
  Vector wanted = fit.x;
  wanted.push_back(7);
  // The intercept makes up for a million times the error of the stamps' coefficient.
  expect_as_serial(fit, wanted, 1e-3, {.method = Method::lsmr}, {.intercept = true});
  fit.add_column(Vector(fit.rows, 1), 7);
  expect_as_serial(fit, wanted, 1e-3, {.method = Method::lsmr});
}

TEST(LstsqWithAHalo, CentresAColumnThatSomeRanksDoNotTouch) {
  // The rows that lack the column have so little weight that its offset is large.
  Fit fit = banded();
  Vector stamps = random_vector(fit.rows, 5);
  Vector weights(fit.rows, 1);
  for (Index i = 0; i < fit.rows; ++i) {
    const bool lacks_it = 2 * i < fit.rows;
    stamps[i] = lacks_it ? 0 : stamps[i] + 100;
    weights[i] = lacks_it ? 1e-3 : 1;
  }
  fit.add_column(stamps, 0.5);
  fit.set_b(7);
  Vector wanted = fit.x;
  wanted.push_back(7);
  expect_as_serial(fit, wanted, 1e-5, {}, {.intercept = true}, weights);
}

TEST(LstsqWithAHalo, GivesTheShortestMinimiser) {
  // The sizes lead to QR and to a projection, and a small factor to an unscaled run.
  for (const auto& [columns, factor] :
       {std::pair(usual_columns(), 1e4), {usual_columns(), 20}, {many_columns, 1e4}}) {
    if (tests_gpus() && columns == many_columns) {
      continue;
    }
    Fit fit = banded(columns);
    for (const Index j : {Index{3}, columns / 2}) {
      Vector twin = fit.column(j);
      std::ranges::transform(twin, twin.begin(), [by = factor](double item) { return by * item; });
      // The twins share the work in proportion to their lengths.
      fit.x[j] /= 1 + factor * factor;
      fit.add_column(twin, factor * fit.x[j]);
    }
    expect_as_serial(fit, fit.x, 1e-7);
  }
}

TEST(LstsqWithAHalo, SharesAnOffsetBetweenTheInterceptAndAConstantColumn) {
  Fit fit = banded(tests_gpus() ? few_columns : many_columns);
  fit.add_column(Vector(fit.rows, 2), 400);
  fit.set_b(200);
  Vector wanted = fit.x;
  wanted.push_back(200);
  expect_as_serial(fit, wanted, 1e-6, {}, {.intercept = true});
}

TEST(LstsqWithAHalo, StopsEarlyAsASerialRunDoes) {
  const Fit fit = banded(few_columns);
  expect_as_serial(fit, fit.x, 1e-4, {.rtol = 1e-6});
  expect_as_serial(fit, fit.x, 1e-4, {.atol = 1e-5});
}

TEST(LstsqWithAHalo, NoticesHeavyRowsOnOneRank) {
  const Fit fit = banded();
  Vector weights(fit.rows, 1);
  weights[0] = weights[5] = 1e22;
  expect_as_serial(fit, fit.x, 1e-7, {}, {}, weights);
}

TEST(LstsqWithAHalo, WarnsOfNearlyDependentColumnsOnDifferentRanks) {
  if (tests_gpus()) {
    GTEST_SKIP() << "a problem that is too large for QR is too slow in the simulator";
  }
  Fit fit = banded(many_columns);
  Vector twin = fit.column(3);
  twin[100] = 1e-11;
  std::ranges::transform(twin, twin.begin(), [](double item) { return 1e4 * item; });
  fit.add_column(twin, 1e-4);
  fit.set_b();
  for (const Shares& shares : all_shares()) {
    const Result result = regress(fit, &shares, {}).result;
    EXPECT_TRUE(result.converged()) << result;
    EXPECT_THAT(result.warning, HasSubstr("nearly dependent"));
  }
}

TEST(LstsqOverRanks, TakesDenseRowsAndAnOperatorBesideAPartOfX) {
  const Vector entries{1, 0, 0, 1, 1, 1};
  const Part rows = part_by(3, {0, 2, 0, 1});
  const Vector own = Part{2 * rows.first, 2 * rows.end}.of(entries);
  const auto product = [&](bool is_transposed) {
    return
        [&, is_transposed](std::span<const double> from, std::span<double> to, Stream /*stream*/) {
          std::ranges::fill(to, 0);
          for (std::size_t k = 0; k < own.size(); ++k) {
            to[is_transposed ? k % 2 : k / 2] += own[k] * from[is_transposed ? k / 2 : k % 2];
          }
        };
  };
  std::vector<Matrix<double>> forms{Dense<double>{rows.size(), 2, own}};
  if (!tests_gpus()) {
    forms.emplace_back(MatrixFree<double>{.rows = rows.size(),
                                          .columns = 2,
                                          .apply = product(false),
                                          .apply_transposed = product(true)});
  }
  const Part items = even_part(2);
  for (const Matrix<double>& form : forms) {
    Vector x(items.size(), 5);
    EXPECT_TRUE(lstsq(form, rows.of(Vector{1, 2, 6}), x, over_ranks()).converged());
    EXPECT_THAT(x, is_near(items.of(Vector{2, 3}), 1e-9));
  }
}

TEST(LstsqOverRanks, TakesAPartOfXInC) {
  const Part rows = even_part(3);
  const Part items = part_by(2, {0, 2, 0, 1});
  const Vector entries = Part{2 * rows.first, 2 * rows.end}.of(Vector{1, 0, 0, 1, 1, 1});
  const Vector b = rows.of(Vector{1, 2, 6});
  thalweg_matrix* matrix = nullptr;
  thalweg_options* options = nullptr;
  thalweg_result* result = nullptr;
  EXPECT_EQ(thalweg_matrix_dense(rows.size(), 2, entries.data(), 0, 0, &matrix), THALWEG_OK);
  EXPECT_EQ(thalweg_options_create(&options), THALWEG_OK);
  EXPECT_EQ(thalweg_options_set(options, "device", "cpu"), THALWEG_OK);
  EXPECT_EQ(thalweg_options_set_communicator(options, MPI_Comm_c2f(MPI_COMM_WORLD)), THALWEG_OK);
  Vector x(items.size());
  EXPECT_EQ(thalweg_lstsq_part(matrix, b.data(), nullptr, items.size(), x.data(), options, &result),
            THALWEG_OK);
  EXPECT_THAT(x, is_near(items.of(Vector{2, 3}), 1e-9));
  thalweg_result_destroy(result);
  thalweg_options_destroy(options);
  thalweg_matrix_destroy(matrix);
}

TEST(LstsqWithAHalo, TakesCsrWithBaseOneAndKeepsAGoodStart) {
  const Fit fit = banded();
  const Part rows = even_part(fit.rows);
  const OwnRows own(fit.matrix, rows);
  std::vector<std::int32_t> offsets(rows.size() + 1);
  std::vector<std::int32_t> columns;
  offsets[0] = 1;
  for (std::size_t k = 0; k < own.values.size(); ++k) {
    ++offsets[own.row_indices[k] + 1];
    columns.push_back(static_cast<std::int32_t>(own.column_indices[k] + 1));
  }
  std::partial_sum(offsets.begin(), offsets.end(), offsets.begin());
  const Csr<double> csr{rows.size(), own.columns, offsets, columns, own.values, Triangle::full, 1};
  for (const Part items : {even_part(own.columns), Part{0, own.columns}}) {
    Vector x = items.of(fit.x);
    const Result result = lstsq(csr, rows.of(fit.b), x, over_ranks());
    EXPECT_TRUE(result.converged()) << result;
    EXPECT_EQ(result.iterations, 0);
    EXPECT_THAT(x, is_near(items.of(fit.x), 1e-12));
  }
}

TEST(LstsqWithAHalo, ACallbackOnOneRankSeesTheItemsThatItGaveAndStopsAll) {
  // The offset of b is centred, which the callback's x must not show.
  Fit fit = banded();
  fit.set_b(1000);
  for (const Shares& shares : all_shares()) {
    Vector seen;
    const Callback watch = [&](const Progress& progress) {
      seen = progress.x();
      return progress.number == 3 ? Action::stop : Action::proceed;
    };
    const auto [result, x] =
        regress(fit, &shares, {.callback = is_last_rank() ? watch : nullptr}, {.intercept = true});
    EXPECT_EQ(result.status, Status::stopped);
    EXPECT_EQ(result.iterations, 3);
    EXPECT_NEAR(x.back(), 1000, 5);
    EXPECT_EQ(seen, is_last_rank() ? shares.part_of_x(std::ssize(x)).of(x) : Vector());
  }
}

TEST(LstsqWithAHalo, AFaultOnOneRankIsRaisedOnAllAndLeavesXAlone) {
  const Fit fit = banded();
  const Part rows = even_part(fit.rows);
  const auto refusal = [&](const auto& spoil, const Options& options = {}) {
    OwnRows own(fit.matrix, rows);
    Vector x(even_part(own.columns).size(), 1);
    if (is_last_rank()) {
      spoil(own, x);
    }
    std::string message =
        error_of([&] { lstsq(own.matrix(), rows.of(fit.b), x, over_ranks(options)); });
    EXPECT_EQ(x.front(), 1);
    return message;
  };
  EXPECT_THAT(refusal([](auto&, Vector& x) { x.pop_back(); }),
              HasSubstr(world_size() > 1 ? "items of x between them" : "x has"));
  EXPECT_THAT(refusal([](auto&, Vector& x) { x.back() = NAN; }),
              HasSubstr("item " + std::to_string(fit.matrix.size) + " "));
  EXPECT_THAT(refusal([](auto& own, Vector&) { own.column_indices.back() = own.columns; }),
              HasSubstr("column_indices"));
  EXPECT_THAT(refusal([](auto& own, Vector&) { own.values.back() = NAN; }),
              HasSubstr("column " + std::to_string(fit.matrix.size)));
  const Callback fail = [](const Progress&) -> Action { throw InvalidInput("of the caller"); };
  EXPECT_THAT(refusal([](auto&, Vector&) {}, {.callback = is_last_rank() ? fail : nullptr}),
              HasSubstr("of the caller"));
}

/// Returns the differences of neighbouring items, for which LSMR takes a step for each column.
Fit differences(Index columns) {
  Fit fit{columns, {columns, {}}, {}, random_vector(columns, 1)};
  for (Index i = 0; i < columns; ++i) {
    fit.matrix.list.push_back({i, i, 1});
    if (i > 0) {
      fit.matrix.list.push_back({i, i - 1, -1});
    }
  }
  return fit;
}

TEST(TrafficOverRanks, AStepOfLstsqSendsItsGhostsHoweverManyColumnsThereAre) {
  const bool by_nccl = tests_gpus() && std::string_view(std::getenv("THALWEG_TEST_GPUS")) == "nccl";
  // A rank has one ghost, which comes from the rank before it and goes back as a partial sum.
  const Index neighbours = (world_rank() > 0 ? 1 : 0) + (is_last_rank() ? 0 : 1);
  const Shares in_parts{{1, 1, 1, 1}, {1, 1, 1, 1}};
  const Shares whole{{5, 1, 3, 2}};
  for (const Index columns : {120, tests_gpus() ? 240 : 12000}) {
    const Fit fit = differences(columns);
    for (const Shares& shares : {in_parts, whole}) {
      const Traffic counted = traffic_of_32_steps([&](Index steps) {
        EXPECT_EQ(regress(fit, &shares, {.max_iterations = steps}).result.iterations, steps);
      });
      EXPECT_EQ(counted.bytes, by_nccl ? 0 : 32 * neighbours * 8);
      EXPECT_EQ(counted.sums, 32 * (world_size() > 1 ? 2 : 1));
      if (world_size() > 1) {
        EXPECT_EQ(counted.collective_bytes, 32 * 2 * 64);
      }
    }
  }
}

TEST(TrafficOverRanks, NoCollectiveOfLstsqGrowsWithTheColumnsIfXIsInParts) {
  if (world_size() == 1) {
    GTEST_SKIP() << "it takes two";
  }
  const auto bytes_for = [&](Index columns) {
    const Fit fit = differences(columns);
    const Part own = even_part(columns);
    Vector x(own.size());
    return traffic_of([&] {
             lstsq(OwnRows(fit.matrix, own).matrix(), own.of(fit.b), x,
                   over_ranks({.max_iterations = 4}));
           })
        .collective_bytes;
  };
  EXPECT_EQ(bytes_for(120), bytes_for(tests_gpus() ? 240 : 12000));
}

}  // namespace
}  // namespace thalweg::test

// Views, matrices, linear systems and linear least squares, as they were released.
#include <array>
#include <cmath>
#include <numbers>
#include <sstream>

#include "support.hpp"

namespace thalweg::release {
namespace {

const std::vector<int> lower_offsets{0, 1, 3, 5};
const std::vector<int> lower_columns{0, 0, 1, 1, 2};
const Vector lower_values{4, 1, 3, 1, 2};

void multiply_small(std::span<const double> x, std::span<double> y, Stream /*stream*/) {
  for (int i = 0; i < 3; ++i) {
    y[i] = small_a[3 * i] * x[0] + small_a[3 * i + 1] * x[1] + small_a[3 * i + 2] * x[2];
  }
}

Result expect_small_solved(const Matrix<double>& matrix, const Options& options = {}) {
  Vector x(3);
  Result result = solve(matrix, small_b, x, here(options));
  EXPECT_TRUE(result.converged()) << result;
  EXPECT_THAT(x, is_near(small_x));
  return result;
}

Result small_outcome(const Options& options, const Matrix<double>& matrix = small_matrix) {
  Vector x(3);
  return solve(matrix, small_b, x, here(options));
}

TEST(Views, ReferToTheCallersArrays) {
  std::array<double, 4> items{1, 2, 3, 4};
  const VectorView<double> strided(items.data(), 2, 2, Memory::host);
  const VectorView<const double> read_only = strided;
  strided[1] = 7;
  EXPECT_EQ(read_only[1], 7);
  EXPECT_EQ(read_only.data(), items.data());
  EXPECT_EQ(read_only.stride(), 2);
  EXPECT_EQ(VectorView<double>(items).size(), 4);
  EXPECT_EQ(VectorView<float>().size(), 0);
  EXPECT_EQ(on_device(items.data(), 4).memory(), Memory::device);

  const std::int64_t wide[] = {5, 6};
  EXPECT_TRUE(IndexView(wide, 2).wide());
  EXPECT_EQ(IndexView(wide).data(), wide);
  EXPECT_EQ(IndexView(lower_offsets)[2], 3);
  EXPECT_EQ(IndexView().size(), 0);
}

TEST(Matrices, TellTheirFormAndTheirFacts) {
  const auto owner = std::make_shared<Vector>(Vector{1, 4, 0, 3});
  const Matrix<> matrix(Dense<double>{.rows = 2, .columns = 2, .values = *owner}, owner);
  const Matrix<>::Form& form = matrix.form();
  EXPECT_EQ(std::get<Dense<double>>(form).values.data(), owner->data());
  EXPECT_EQ(owner.use_count(), 2);
  EXPECT_EQ(matrix.rows() * matrix.columns(), 4);
  EXPECT_EQ(Matrix<float>().rows(), 0);
  EXPECT_EQ(matrix.memory(), Memory::host);
  EXPECT_EQ(matrix.with_triangle(Triangle::upper).triangle(), Triangle::upper);

  const Inspection facts = inspect(matrix);
  EXPECT_EQ(facts.nonzeros, 3);
  EXPECT_EQ(facts.sum, 8);
  EXPECT_FALSE(facts.symmetric);
  EXPECT_TRUE(inspect(symmetric_part(matrix)).symmetric);
  EXPECT_EQ(inspect(symmetric_part(matrix)).sum, 8);
}

TEST(Matrices, AreGeneratedByName) {
  const std::pair<const char*, Index> sizes[] = {{"poisson1d:3", 3},     {"poisson2d:3", 9},
                                                 {"poisson3d:3", 27},    {"diffusion3d:3", 27},
                                                 {"elasticity3d:2", 54}, {"graph3d:30", 30}};
  for (const auto& [specification, rows] : sizes) {
    const Matrix<double> matrix = generate(specification);
    EXPECT_EQ(std::get<Csr<double>>(matrix.form()).rows, rows) << specification;
    EXPECT_TRUE(inspect(matrix).symmetric) << specification;
  }
  const Vector corners{0, 0, 1, 0, 0, 1};
  EXPECT_EQ(rigid_body_modes(Dense<double>{3, 2, corners}, 6).columns(), 3);
}

TEST(Solve, TakesEveryFormOfMatrix) {
  expect_small_solved(small_matrix);
  expect_small_solved(
      Csr<double>{3, 3, lower_offsets, lower_columns, lower_values, Triangle::lower});
  const std::vector<Index> rows{1, 1, 2, 2, 3};
  const std::vector<Index> columns{1, 2, 2, 3, 3};
  expect_small_solved(Coo<double>{.rows = 3,
                                  .columns = 3,
                                  .row_indices = rows,
                                  .column_indices = columns,
                                  .values = lower_values,
                                  .triangle = Triangle::upper,
                                  .base = 1,
                                  .memory = Memory::host});
  const Vector padded{4, 1, 0, 9, 9, 3, 1, 9, 9, 9, 2, 9};
  expect_small_solved(Dense<double>{3, 3, padded, Layout::column_major, 4, Triangle::lower});
  const Vector diagonal{4, 3, 2};
  expect_small_solved(MatrixFree<double>{3, 3, multiply_small, diagonal});

  const std::vector<float> b{6, 10, 8};
  std::vector<float> x(3);
  EXPECT_EQ(solve(to_single(small_matrix), b, x, here({.rtol = 1e-6})).precision,
            Precision::in_single);
  EXPECT_THAT(x, is_near(small_x, 1e-4));
}

TEST(Solve, UsesThePreconditionerAndThePrecisionThatAreNamed) {
  const Csr<double> matrix{3, 3, lower_offsets, lower_columns, lower_values, Triangle::lower};
  for (const Preconditioner kind :
       {Preconditioner::none, Preconditioner::jacobi, Preconditioner::block_jacobi,
        Preconditioner::chebyshev, Preconditioner::fsai, Preconditioner::amg}) {
    EXPECT_EQ(expect_small_solved(matrix, {.preconditioner = kind}).preconditioner, kind);
  }
  const Vector ones(3, 1);
  expect_small_solved(matrix, {.preconditioner = Preconditioner::amg,
                               .block_size = 1,
                               .near_null_space = Dense<double>{3, 1, ones},
                               .float_preconditioner = true});
  expect_small_solved(matrix, {.single_reduction = true, .threads = 1});
  EXPECT_EQ(expect_small_solved(matrix, {.precision = Precision::mixed}).precision,
            Precision::mixed);
}

TEST(Solve, ReportsOnTheRun) {
  Index observed = 0;
  const Result result = expect_small_solved(
      small_matrix, {.method = Method::cg, .history = true, .observer = [&](const Iteration& step) {
                       observed = step.number;
                     }});
  EXPECT_EQ(result.task, Task::solve);
  EXPECT_EQ(result.stopped_by, StoppingTest::gradient);
  EXPECT_EQ(result.device, tested_device());
  EXPECT_NEAR(result.objective, -25, 1e-9);
  EXPECT_LE(result.relative_residual, 1e-8);
  EXPECT_EQ(observed, result.iterations);
  ASSERT_EQ(std::ssize(result.history), result.iterations + 1);
  EXPECT_DOUBLE_EQ(result.history[0].residual_norm, std::sqrt(200));
  std::ostringstream text;
  text << result;
  EXPECT_THAT(text.str(), testing::HasSubstr(result.message));
}

TEST(Solve, EndsWhenTheCallerSays) {
  EXPECT_EQ(small_outcome({.preconditioner = Preconditioner::none, .max_iterations = 1}).status,
            Status::max_iterations);
  EXPECT_EQ(small_outcome({.max_seconds = 0}).status, Status::max_seconds);
  EXPECT_EQ(small_outcome({.interrupt = [] { return true; }}).stopped_by, StoppingTest::interrupt);
  const auto callback = [](const Progress& progress) {
    // The first step is along b, by b'b / b'Ab.
    const double step = 200.0 / 852;
    EXPECT_THAT(progress.x(), is_near({6 * step, 10 * step, 8 * step}));
    return Action::stop;
  };
  EXPECT_EQ(small_outcome({.preconditioner = Preconditioner::none, .callback = callback}).status,
            Status::stopped);
}

TEST(Solve, GivesAStatusForBadNumbersAndThrowsForMisuse) {
  const Vector negative{-1, 0, 0, 0, -1, 0, 0, 0, -1};
  EXPECT_EQ(small_outcome({}, Dense<double>{3, 3, negative}).status, Status::not_positive_definite);
  EXPECT_EQ(small_outcome({.method = Method::steepest, .step_size = 9}).status, Status::diverged);
  Vector too_short(2);
  EXPECT_THROW(solve(small_matrix, small_b, too_short), InvalidInput);
}

TEST(Solver, SolvesAgainWithNewMatricesAndOptions) {
  Solver first(Matrix<double>(small_matrix), here());
  Solver<> solver = std::move(first);
  const Vector twice_identity{2, 0, 0, 0, 2, 0, 0, 0, 2};
  Vector x(3);
  for (const Reuse reuse : {Reuse::nothing, Reuse::analysis, Reuse::preconditioner}) {
    solver.update(Dense<double>{3, 3, twice_identity}, reuse);
    solver.solve(small_b, x);
    EXPECT_THAT(x, is_near({3, 5, 4}));
    solver.update(small_matrix);
    solver.solve(small_b, x);
    EXPECT_THAT(x, is_near(small_x));
  }
  solver.set_options(here({.rtol = 1e-3}));
  EXPECT_EQ(solver.options().rtol, 1e-3);

  solver = Solver<double>(small_matrix, Dense<double>{3, 3, twice_identity}, here());
  x.assign(3, 0);
  EXPECT_EQ(solver.solve(small_b, x).preconditioner, Preconditioner::custom);
  EXPECT_THAT(x, is_near(small_x));
  EXPECT_FALSE(Solver<float>(to_single(small_matrix)).options().history);
}

TEST(Spectrum, HasTheExtremeEigenvalues) {
  // They are 3 -+ sqrt(3).
  const Spectrum spectrum = estimate_spectrum(small_matrix, here());
  EXPECT_TRUE(spectrum.converged());
  EXPECT_NEAR(spectrum.min, 3 - std::numbers::sqrt3, 0.03);
  EXPECT_NEAR(spectrum.condition(), 2 + std::numbers::sqrt3, 0.15);
  EXPECT_NEAR(estimate_spectrum(to_single(small_matrix)).max, 3 + std::numbers::sqrt3, 0.1);
}

/// The best line through (0, 6), (1, 0) and (2, 0) is 5 - 3 t.
const Vector line_a{1, 0, 1, 1, 1, 2};
const Vector line_b{6, 0, 0};

TEST(Lstsq, FitsALineByEachOfItsMethods) {
  const Dense<double> matrix{3, 2, line_a};
  for (const Method method : {Method::lsmr, Method::cgls, Method::qr}) {
    Vector x(2);
    const Result result = lstsq(matrix, line_b, x, here({.method = method}));
    EXPECT_THAT(x, is_near({5, -3}));
    EXPECT_EQ(result.method, method);
    EXPECT_NEAR(result.residual_norm, std::sqrt(6), 1e-9);
    if (method == Method::qr) {
      EXPECT_EQ(result.rank, 2);
      EXPECT_THAT(result.standard_errors, is_near({std::sqrt(5), std::sqrt(3)}));
    }
  }
  std::vector<float> x(2);
  EXPECT_EQ(lstsq(to_single(matrix), std::vector<float>{6, 0, 0}, x).task, Task::lstsq);
  EXPECT_THAT(x, is_near({5, -3}, 1e-4));
}

TEST(Lstsq, TakesEveryTermOfARegression) {
  const auto answer = [](const Vector& column, const Regression<>& regression) {
    Vector x(regression.intercept ? 2 : 1);
    lstsq(Dense<double>{3, 1, column}, line_b, x, here(), regression);
    return x;
  };
  const Vector weights{4, 1, 1};
  EXPECT_THAT(answer({1, 1, 1}, {.weights = weights}), is_near({4}));
  EXPECT_THAT(answer({0, 1, 2}, {.intercept = true, .full_rank = true}), is_near({-3, 5}));
  EXPECT_THAT(answer({1, 1, 1}, {.ridge = 3}), is_near({1}));
  EXPECT_THAT(answer({1, 1, 1}, {.l1 = 1.5}), is_near({1.5}));
  EXPECT_THAT(answer({-1, 1, 1}, {.nonnegative = true}), is_near({0}));
}

TEST(Lstsq, TakesAnOperatorWithItsTranspose) {
  Vector x(3);
  lstsq(MatrixFree<double>{.rows = 3,
                           .columns = 3,
                           .apply = multiply_small,
                           .capturable = false,
                           .apply_transposed = multiply_small},
        small_b, x, here());
  EXPECT_THAT(x, is_near(small_x));
}

}  // namespace
}  // namespace thalweg::release

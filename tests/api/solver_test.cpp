// The Solver as an object that is kept, and as a guest in a host program.
#include <malloc.h>
#include <omp.h>

#include <fstream>
#include <thread>

#include "support/fixtures.hpp"

namespace thalweg::test {
namespace {

void expect_solves(Solver<double>& solver, const Entries& matrix, unsigned seed) {
  const Vector b = random_vector(matrix.size, seed);
  Vector x(matrix.size);
  const Result result = solver.solve(b, x);
  EXPECT_EQ(result.status, Status::converged);
  EXPECT_LE(relative_residual(matrix, b, x), 1e-8);

  Vector fresh(matrix.size);
  solve(matrix.csr(), b, fresh, solver.options());
  EXPECT_THAT(x, is_near(fresh, 1e-7));
}

TEST_P(OnDevice, ASolverTakesNewRightHandSidesValuesPatternsAndForms) {
  const Entries first = tridiagonal(400, 3);
  Solver solver(first.csr(), on_device());
  expect_solves(solver, first, 1);
  expect_solves(solver, first, 2);

  const Entries new_values = tridiagonal(400, 70);
  solver.update(new_values.csr());
  expect_solves(solver, new_values, 3);

  const Entries new_pattern = random_spd(400, 4, 50, 4);
  solver.update(new_pattern.csr());
  expect_solves(solver, new_pattern, 4);

  solver.update(matrix_free(first));
  expect_solves(solver, first, 5);
}

TEST_P(OnDevice, ARefusedUpdateLeavesTheOldMatrixInPlace) {
  const Entries matrix = small_system();
  Solver solver(matrix.csr(), on_device());
  EXPECT_THAT(error_of([&] { solver.update(from_rows({{9, 2, 0}, {1, 9, 1}, {0, 1, 9}}).csr()); }),
              HasSubstr("not symmetric"));
  EXPECT_THAT(error_of([&] { solver.update(tridiagonal(4, 2).csr()); }),
              HasSubstr("has 4 rows, but the solver was made for 3"));
  expect_solves(solver, matrix, 1);
}

TEST_P(OnDevice, OptionsCanChangeBetweenSolves) {
  const Entries matrix = random_spd(60, 3, 60, 5);
  Solver solver(matrix.csr(), on_device({.max_iterations = 2}));
  Vector x(60);
  EXPECT_EQ(solver.solve(Vector(60, 1), x).iterations, 2);
  solver.set_options(on_device({.method = Method::steepest}));
  expect_solves(solver, matrix, 1);
  solver.set_options(on_device({.preconditioner = Preconditioner::none}));
  expect_solves(solver, matrix, 2);
}

TEST_P(OnDevice, OnlyAChangeToItsOwnOptionsSetsAPreconditionerUpAgain) {
  const Entries matrix = tridiagonal(12, 3);
  Options options = on_device({.preconditioner = Preconditioner::block_jacobi, .block_size = 2});
  Solver solver(matrix.csr(), options);
  const auto statistics = [&] {
    Vector x(12);
    return solver.solve(Vector(12, 1), x)
        .preconditioner_statistics.value_or(PreconditionerStatistics{});
  };
  EXPECT_EQ(statistics().block_size, 2);
  solver.update(matrix.csr(), Reuse::preconditioner);
  options.rtol = 1e-4;
  solver.set_options(options);
  EXPECT_TRUE(statistics().is_stale);
  options.block_size = 4;
  solver.set_options(options);
  EXPECT_EQ(statistics().block_size, 4);
}

TEST_P(OnDevice, SeparateSolversRunInSeparateThreads) {
  const Matrix<double> matrix =
      generate(GetParam() == Device::cpu() ? "poisson3d:24" : "poisson3d:6");
  const Vector b(matrix.rows(), 1);
  const Vector expected = solve_in(matrix, b, on_device()).x;
  std::vector<Vector> answers(3);
  {
    std::vector<std::jthread> threads;
    threads.reserve(answers.size());
    for (Vector& answer : answers) {
      threads.emplace_back([&] { answer = solve_in(matrix, b, on_device()).x; });
    }
  }
  EXPECT_THAT(answers, testing::Each(expected));
}

TEST(Solver, WorksInsideTheCallersParallelRegionAndKeepsItsThreadCount) {
  const Matrix<double> matrix = generate("poisson3d:24");
  const Vector b(matrix.rows(), 1);
  const Options options{.device = Device::cpu(), .threads = 3};
  const int threads_before = omp_get_max_threads();
  const Vector expected = solve_in(matrix, b, options).x;
  EXPECT_EQ(omp_get_max_threads(), threads_before);
  std::vector<Vector> answers(2);
#pragma omp parallel for num_threads(2)
  for (int k = 0; k < 2; ++k) {
    answers[k] = solve_in(matrix, b, options).x;
  }
  EXPECT_THAT(answers, testing::Each(expected));
}

/// A figure from /proc/self/status.
Index process_figure(const std::string& key) {
  std::ifstream status("/proc/self/status");
  std::string word;
  while (status >> word && word != key) {
  }
  Index figure = 0;
  status >> figure;
  return figure;
}

TEST(Solver, ASmallProblemStartsNoThreads) {
  const Index before = process_figure("Threads:");
  solve_in(generate("poisson2d:40"), Vector(1600, 1), {.device = Device::cpu(), .threads = 8});
  EXPECT_EQ(process_figure("Threads:"), before);
}

TEST(Solver, PeakMemoryIsWithinOneCsrCopyAndEightVectors) {
  if (is_sanitized) {
    GTEST_SKIP() << "AddressSanitizer holds on to what is freed";
  }
  const auto expect_within_budget = [](const std::string& name, const Matrix<double>& matrix) {
    const Index rows = matrix.rows();
    const Index budget = 12 * inspect(matrix).nonzeros + 4 * (rows + 1) + 8 * (8 * rows);
    const Vector b = random_vector(rows, 1);
    Vector x(rows, 1);
    malloc_trim(0);
    // Resets the high-water mark of resident memory.
    std::ofstream("/proc/self/clear_refs") << "5";
    const Index before = process_figure("VmRSS:");
    solve(matrix, b, x, {.max_iterations = 5, .device = Device::cpu()});
    const Index used = 1024 * (process_figure("VmHWM:") - before);
    EXPECT_GT(used, 8 * rows) << name;
    EXPECT_LE(used, budget) << name;
    std::cout << name << ": " << 100 * used / budget << "% of the budget\n";
  };
  for (const char* name : {"diffusion3d:64", "elasticity3d:20", "graph3d:200000"}) {
    expect_within_budget(name, generate(name));
  }
  expect_within_budget("unsorted", random_spd(200000, 6, 1000, 1).csr());
  expect_within_budget("unsorted, without locality", random_spd(200000, 6, 200000, 1).csr());
}

}  // namespace
}  // namespace thalweg::test

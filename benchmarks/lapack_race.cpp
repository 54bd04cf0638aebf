// The default on dense problems that iterations alone would not finish, against LAPACK's direct
// solvers. Those overwrite their matrix, and the copy that they need for that is not timed.
#include <cblas.h>
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <memory>
#include <random>

#include "contest.hpp"

extern "C" {
void dposv_(const char* triangle, const int* size, const int* sides, double* matrix,
            const int* pitch, double* b, const int* b_pitch, int* info, std::size_t);
void dgels_(const char* transpose, const int* rows, const int* columns, const int* sides,
            double* matrix, const int* pitch, double* b, const int* b_pitch, double* work,
            const int* work_size, int* info, std::size_t);
void dgelsy_(const int* rows, const int* columns, const int* sides, double* matrix,
             const int* pitch, double* b, const int* b_pitch, int* pivots, const double* rcond,
             int* rank, double* work, const int* work_size, int* info);
void dgelsd_(const int* rows, const int* columns, const int* sides, double* matrix,
             const int* pitch, double* b, const int* b_pitch, double* values, const double* rcond,
             int* rank, double* work, const int* work_size, int* integers, int* info);
void dgeqrf_(const int* rows, const int* columns, double* matrix, const int* pitch, double* tau,
             double* work, const int* work_size, int* info);
void dorgqr_(const int* rows, const int* columns, const int* count, double* matrix,
             const int* pitch, const double* tau, double* work, const int* work_size, int* info);
}

namespace race {
namespace {

constexpr int one = 1;

/// A column-major matrix and its b. They are empty on other ranks than 0.
struct DenseProblem {
  int rows = 0;
  int columns = 0;
  std::vector<double> matrix{};
  std::vector<double> b{};
  /// LAPACK's copy of the matrix.
  std::vector<double> copy{};

  double residual_of(const std::vector<double>& x) const {
    std::vector<double> r = b;
    cblas_dgemv(CblasColMajor, CblasNoTrans, rows, columns, -1, matrix.data(), rows, x.data(), 1, 1,
                r.data(), 1);
    return cblas_dnrm2(rows, r.data(), 1) / cblas_dnrm2(rows, b.data(), 1);
  }
};

/// The driver is given the copy, and b, which it replaces by x.
Contender lapack_contender(const std::string& name, DenseProblem& problem,
                           const std::function<void(double* matrix, double* b)>& driver) {
  const auto x = std::make_shared<std::vector<double>>();
  return {.name = name,
          .solve = [&problem, x, driver] { driver(problem.copy.data(), x->data()); },
          .answer = [x] { return *x; },
          .prepare =
              [&problem, x] {
                problem.copy = problem.matrix;
                *x = problem.b;
              }};
}

template <class Solve>
Contender default_contender(const DenseProblem& problem, thalweg::Result& result,
                            const Solve& solve) {
  const auto x = std::make_shared<std::vector<double>>();
  const auto run = [&problem, &result, x, solve] {
    x->assign(problem.columns, 0);
    result = solve(thalweg::Dense<double>{.rows = problem.rows,
                                          .columns = problem.columns,
                                          .values = problem.matrix,
                                          .layout = thalweg::Layout::column_major},
                   problem.b, *x, thalweg::Options{.device = thalweg::Device::cpu()});
  };
  return {.name = "Thalweg", .solve = run, .answer = [x] { return *x; }};
}

void race_and_print(const DenseProblem& problem, const std::vector<Contender>& contenders,
                    const thalweg::Result& result) {
  const std::vector<double> seconds = median_seconds(contenders, 1);
  if (!is_root()) {
    return;
  }
  fmt::print("\n{} x {}, with OpenBLAS's {} kernels. Thalweg: {} after {} steps, with {}\n",
             problem.rows, problem.columns, openblas_get_corename(), to_string(result.status),
             result.iterations, to_string(result.preconditioner));
  for (std::size_t c = 0; c < contenders.size(); ++c) {
    fmt::print("  {:<14}{:8.3f} s {:6.2f}x   relative residual {:.10e}\n", contenders[c].name,
               seconds[c], seconds[c] / seconds[0], problem.residual_of(contenders[c].answer()));
  }
}

/// A Gaussian kernel of the length 0.2 on random points of the unit cube, with the noise 1e-4.
DenseProblem kernel_problem(int size) {
  std::mt19937_64 random(1);
  std::uniform_real_distribution<double> uniform;
  std::normal_distribution<double> normal;
  std::vector<std::array<double, 3>> points(size);
  DenseProblem problem{size, size};
  for (auto& point : points) {
    point = {uniform(random), uniform(random), uniform(random)};
    problem.b.push_back(std::sin(6 * point[0]) * point[1] + point[2] + 0.01 * normal(random));
  }
  problem.matrix.reserve(Index{size} * size);
  for (const auto& p : points) {
    for (const auto& q : points) {
      const double square =
          std::pow(p[0] - q[0], 2) + std::pow(p[1] - q[1], 2) + std::pow(p[2] - q[2], 2);
      problem.matrix.push_back(std::exp(-square / 0.08) + (&p == &q ? 1e-4 : 0));
    }
  }
  return problem;
}

/// Random columns, mixed so that the singular values fall evenly over six decades.
DenseProblem regression_problem(int rows, int columns) {
  std::mt19937_64 random(1);
  const auto draw = [&](Index count) {
    std::vector<double> items(count);
    std::ranges::generate(items, [&] { return std::uniform_real_distribution(-1.0, 1.0)(random); });
    return items;
  };
  std::vector<double> mixing = draw(Index{columns} * columns);
  const int work_size = 100 * columns;
  std::vector<double> work(work_size + columns);
  int info = 0;
  dgeqrf_(&columns, &columns, mixing.data(), &columns, &work[work_size], work.data(), &work_size,
          &info);
  dorgqr_(&columns, &columns, &columns, mixing.data(), &columns, &work[work_size], work.data(),
          &work_size, &info);
  for (int i = 0; i < columns; ++i) {
    cblas_dscal(columns, std::pow(1e-6, i / (columns - 1.0)), &mixing[i], columns);
  }
  DenseProblem problem{rows, columns, std::vector<double>(Index{rows} * columns), draw(rows)};
  cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, rows, columns, columns, 1,
              draw(Index{rows} * columns).data(), rows, mixing.data(), columns, 0,
              problem.matrix.data(), rows);
  cblas_dgemv(CblasColMajor, CblasNoTrans, rows, columns, 1, problem.matrix.data(), rows,
              draw(columns).data(), 1, 1e-3, problem.b.data(), 1);
  return problem;
}

}  // namespace

void race_kernel(Index size) {
  DenseProblem problem = is_root() ? kernel_problem(static_cast<int>(size)) : DenseProblem{};
  thalweg::Result result;
  const auto solve = [](const thalweg::Matrix<double>& matrix, const auto& b, auto& x,
                        const auto& options) { return thalweg::solve(matrix, b, x, options); };
  race_and_print(problem,
                 {default_contender(problem, result, solve),
                  lapack_contender("dposv", problem,
                                   [n = problem.rows](double* matrix, double* b) {
                                     int info = 0;
                                     dposv_("L", &n, &one, matrix, &n, b, &n, &info, 1);
                                   })},
                 result);
}

void race_tall_regression() {
  static constexpr int rows = 200000;
  static constexpr int columns = 500;
  static constexpr int work_size = 1000 * columns;
  static constexpr double rcond = 1e-14;
  DenseProblem problem = is_root() ? regression_problem(rows, columns) : DenseProblem{};
  std::vector<double> work(work_size);
  std::vector<double> values(columns);
  std::vector<int> integers(work_size);
  int rank = 0;
  int info = 0;
  const auto by_qr = [&](double* matrix, double* b) {
    dgels_("N", &rows, &columns, &one, matrix, &rows, b, &rows, work.data(), &work_size, &info, 1);
  };
  const auto by_pivoting = [&](double* matrix, double* b) {
    std::ranges::fill(integers, 0);
    dgelsy_(&rows, &columns, &one, matrix, &rows, b, &rows, integers.data(), &rcond, &rank,
            work.data(), &work_size, &info);
  };
  const auto by_svd = [&](double* matrix, double* b) {
    dgelsd_(&rows, &columns, &one, matrix, &rows, b, &rows, values.data(), &rcond, &rank,
            work.data(), &work_size, integers.data(), &info);
  };
  thalweg::Result result;
  const auto solve = [](const thalweg::Matrix<double>& matrix, const auto& b, auto& x,
                        const auto& options) { return thalweg::lstsq(matrix, b, x, options); };
  race_and_print(
      problem,
      {default_contender(problem, result, solve), lapack_contender("dgels", problem, by_qr),
       lapack_contender("dgelsy", problem, by_pivoting),
       lapack_contender("dgelsd", problem, by_svd)},
      result);
}

}  // namespace race

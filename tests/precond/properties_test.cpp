// What every built-in preconditioner must be: symmetric, positive definite, and alike everywhere.
#include <cmath>
#include <numeric>

#include "support/meshes.hpp"

namespace thalweg::test {
namespace {

/// D, as a user can see it: one step of steepest descent from zero is t D b.
class ScalingProbe {
public:
  ScalingProbe(const Entries& matrix, Options options)
      : solver_(matrix.csr(), one_step(std::move(options))) {}

  Vector times(const Vector& b) {
    Vector x(b.size());
    EXPECT_EQ(solver_.solve(b, x).iterations, 1);
    std::ranges::for_each(x, [](double& item) { item /= step; });
    return x;
  }

private:
  static constexpr double step = 0x1p-6;

  static Options one_step(Options options) {
    options.method = Method::steepest;
    options.step = Step::constant;
    options.step_size = step;
    options.max_iterations = 1;
    return options;
  }

  Solver<double> solver_;
};

std::vector<Vector> scaling_matrix(const Entries& matrix, const Options& options) {
  ScalingProbe probe(matrix, options);
  std::vector<Vector> columns;
  for (Index j = 0; j < matrix.size; ++j) {
    Vector unit(matrix.size);
    unit[j] = 1;
    columns.push_back(probe.times(unit));
  }
  return columns;
}

double dot(const Vector& a, const Vector& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

/// Whether x'Ax is positive for every x. That depends on the symmetric part of A, which rounding
/// makes different from either triangle.
bool is_positive_definite(std::vector<Vector> a) {
  for (std::size_t i = 0; i < a.size(); ++i) {
    double* const row = a[i].data();
    for (std::size_t j = 0; j <= i; ++j) {
      const double* const other = a[j].data();
      double rest = (row[j] + a[j][i]) / 2;
      for (std::size_t k = 0; k < j; ++k) {
        rest -= row[k] * other[k];
      }
      if (j == i && !(rest > 0)) {
        return false;
      }
      row[j] = j == i ? std::sqrt(rest) : rest / other[j];
    }
  }
  return true;
}

/// Scalar and blocked, with jumps, with couplings of both signs, and singular. The null vector of
/// the last is not constant, so that a solve does not project it out.
std::vector<Entries> varied_matrices() {
  const auto uneven = [](Index i) { return i % 2 == 0 ? 1 : 1.001; };
  return {entries_of(generate("diffusion3d:6")), entries_of(generate("elasticity3d:4")),
          entries_of(generate("graph3d:220")), random_spd(170, 4, 40, 1),
          rescaled(free_grid(14, 0), uneven)};
}

TEST(Preconditioners, AreSymmetricAndPositiveDefinite) {
  for (const Entries& matrix : varied_matrices()) {
    for (const Preconditioner kind : built_preconditioners) {
      for (const bool in_float : {false, true}) {
        SCOPED_TRACE(testing::Message() << matrix.size << " rows, " << to_string(kind)
                                        << (in_float ? " in float" : ""));
        const auto d = scaling_matrix(
            matrix,
            {.preconditioner = kind, .float_preconditioner = in_float, .device = Device::cpu()});
        double asymmetry = 0;
        for (Index i = 0; i < matrix.size; ++i) {
          for (Index j = 0; j < i; ++j) {
            asymmetry =
                std::max(asymmetry, std::abs(d[i][j] - d[j][i]) / std::sqrt(d[i][i] * d[j][j]));
          }
        }
        EXPECT_LT(asymmetry, in_float ? 1e-5 : 1e-13);
        EXPECT_TRUE(is_positive_definite(d));
      }
    }
  }
}

TEST_P(OnDevice, EachPreconditionerIsTheSameSymmetricPositiveMapOnEveryDevice) {
  for (const Entries& matrix : varied_matrices()) {
    const Vector u = random_vector(matrix.size, 1);
    const Vector v = random_vector(matrix.size, 2);
    for (const Preconditioner kind : built_preconditioners) {
      SCOPED_TRACE(testing::Message() << matrix.size << " rows, " << to_string(kind));
      ScalingProbe probe(matrix, on_device({.preconditioner = kind}));
      const Vector d_u = probe.times(u);
      const Vector d_v = probe.times(v);
      EXPECT_GT(dot(u, d_u), 0);
      EXPECT_NEAR(dot(v, d_u), dot(u, d_v), 1e-11 * dot(u, d_u));
      ScalingProbe on_cpu(matrix, {.preconditioner = kind, .device = Device::cpu()});
      EXPECT_THAT(d_u, is_near(on_cpu.times(u), 1e-10 * std::sqrt(dot(d_u, d_u))));
    }
  }
}

TEST_P(OnDevice, EachPreconditionerSavesStepsAndTakesWithinATenthOfTheCpus) {
  for (const char* name : {"diffusion3d:11", "elasticity3d:5"}) {
    const Entries matrix = entries_of(generate(name));
    const Index jacobi =
        expect_solved(matrix, {.preconditioner = Preconditioner::jacobi, .device = Device::cpu()})
            .iterations;
    for (const Preconditioner kind : built_preconditioners) {
      for (const bool in_float : {false, true}) {
        SCOPED_TRACE(testing::Message()
                     << name << ", " << to_string(kind) << (in_float ? " in float" : ""));
        const Options options{
            .preconditioner = kind, .float_preconditioner = in_float, .device = Device::cpu()};
        const Result result = expect_solved(matrix, on_device(options));
        const auto on_cpu = static_cast<double>(expect_solved(matrix, options).iterations);
        EXPECT_NEAR(result.iterations, on_cpu, on_cpu / 10);
        EXPECT_LT(result.iterations,
                  kind == Preconditioner::block_jacobi ? jacobi : 2 * jacobi / 3);
        EXPECT_EQ(result.preconditioner, kind);
        EXPECT_EQ(statistics_of(result).precision,
                  in_float ? Precision::in_single : Precision::in_double);
      }
    }
  }
}

TEST_P(OnDevice, EachPreconditionerServesTheOtherMethodsToo) {
  const Entries matrix = entries_of(generate("diffusion3d:6"));
  for (const Method method : {Method::steepest, Method::nesterov, Method::lbfgs}) {
    const Options plain{.method = method,
                        .preconditioner = Preconditioner::jacobi,
                        .rtol = 1e-5,
                        .device = Device::cpu()};
    const Index jacobi = expect_solved(matrix, plain).iterations;
    for (const Preconditioner kind : built_preconditioners) {
      SCOPED_TRACE(testing::Message() << to_string(method) << ", " << to_string(kind));
      EXPECT_LT(
          expect_solved(matrix, on_device({.method = method, .preconditioner = kind, .rtol = 1e-5}))
              .iterations,
          jacobi);
    }
  }
}

TEST(Preconditioners, BlockJacobiInvertsTheDiagonalBlocks) {
  // The inverse of [[2,-1],[-1,2]] is [[2,1],[1,2]] / 3, and the last block is cut short.
  const auto d = scaling_matrix(
      tridiagonal(5, 2),
      {.preconditioner = Preconditioner::block_jacobi, .block_size = 2, .device = Device::cpu()});
  EXPECT_THAT(d[0], is_near({2.0 / 3, 1.0 / 3, 0, 0, 0}, 1e-15));
  EXPECT_THAT(d[3], is_near({0, 0, 1.0 / 3, 2.0 / 3, 0}, 1e-15));
  EXPECT_THAT(d[4], is_near({0, 0, 0, 0, 0.5}, 1e-15));
}

TEST(Preconditioners, FsaiIsTheInverseWhereItsPatternIsFull) {
  // By cofactors, the small system's inverse is [[5,-2,1],[-2,8,-4],[1,-4,11]] / 18.
  const auto d = scaling_matrix(small_system(),
                                {.preconditioner = Preconditioner::fsai, .device = Device::cpu()});
  EXPECT_THAT(d[0], is_near({5.0 / 18, -2.0 / 18, 1.0 / 18}, 1e-15));
  EXPECT_THAT(d[2], is_near({1.0 / 18, -4.0 / 18, 11.0 / 18}, 1e-15));
}

TEST_P(OnDevice, ChebyshevBringsTheSpectrumWithinItsPolynomialsBound) {
  // With Jacobi scaling the spectrum lies in [1/5, 9/5], over which the polynomial of degree 5
  // leaves 2 / (2^5 + 2^-5) = 0.0625. The margin above the estimate adds a little.
  const Spectrum spectrum = estimate_spectrum(
      tridiagonal(200, 2.5).csr(), on_device({.preconditioner = Preconditioner::chebyshev}));
  EXPECT_NEAR(spectrum.min, 1 - 0.0625, 0.025);
  EXPECT_NEAR(spectrum.max, 1 + 0.0625, 0.025);
}

TEST_P(OnDevice, ChebyshevNeedsOnlyProducts) {
  const Entries matrix = tridiagonal(100, 2.1);
  const Vector b = random_vector(100, 1);
  const auto steps = [&](Preconditioner kind) {
    const auto [result, x] =
        solve_in<double>(matrix_free(matrix), b, on_device({.preconditioner = kind}));
    EXPECT_LE(relative_residual(matrix, b, x), 1e-8);
    return result.iterations;
  };
  EXPECT_LT(3 * steps(Preconditioner::chebyshev), steps(Preconditioner::none));
}

TEST(Preconditioners, GiveTheSameBitsWithAnyThreads) {
  for (const char* name : {"diffusion3d:30", "elasticity3d:11", "graph3d:20000"}) {
    const Matrix<double> matrix = generate(name);
    const Vector b = random_vector(matrix.rows(), 6);
    for (const Preconditioner kind : built_preconditioners) {
      const auto answer = [&](int threads) {
        return solve_in(matrix, b,
                        {.preconditioner = kind,
                         .max_iterations = 4,
                         .device = Device::cpu(),
                         .threads = threads})
            .x;
      };
      const Vector alone = answer(1);
      EXPECT_EQ(answer(2), alone) << name << ", " << to_string(kind);
      EXPECT_EQ(answer(5), alone) << name << ", " << to_string(kind);
    }
  }
}

TEST_P(OnDevice, APreconditionerDoesNotDependOnTheFormOfTheMatrix) {
  const Entries matrix = entries_of(generate("diffusion3d:6"));
  const Vector b = random_vector(matrix.size, 1);
  const Vector dense = matrix.dense();
  std::vector<std::int64_t> rows;
  std::vector<std::int64_t> columns;
  Vector values;
  for (const Entry& entry : matrix.list) {
    if (entry.column >= entry.row) {
      rows.push_back(entry.row + 1);
      columns.push_back(entry.column + 1);
      values.push_back(entry.value);
    }
  }
  const Coo<double> upper{matrix.size, matrix.size, rows, columns, values, Triangle::upper, 1};
  for (const Preconditioner kind : built_preconditioners) {
    const Options options = on_device({.preconditioner = kind, .max_iterations = 3});
    const Vector expected = solve_in(matrix.csr(), b, options).x;
    EXPECT_THAT(solve_in<double>(upper, b, options).x, is_near(expected, 1e-12));
    EXPECT_THAT(solve_in<double>(Dense<double>{matrix.size, matrix.size, dense}, b, options).x,
                is_near(expected, 1e-12));
  }
}

}  // namespace
}  // namespace thalweg::test

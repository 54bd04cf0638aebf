// Eigenvalue and error estimates, against closed forms and the public matrices' manifest.
#include "support/objectives.hpp"

namespace thalweg::test {
namespace {

/// Of tridiag(-1, diagonal, -1).
theory::Interval chain_ends(Index size, double diagonal) {
  const double reach = 2 * std::cos(std::acos(-1.0) / static_cast<double>(size + 1));
  return {diagonal - reach, diagonal + reach};
}

void expect_ends(const std::optional<Spectrum>& found, theory::Interval ends, double share) {
  const Spectrum spectrum = found.value_or(Spectrum{});
  EXPECT_NEAR(spectrum.min, ends.lower, share * std::abs(ends.lower));
  EXPECT_NEAR(spectrum.max, ends.upper, share * std::abs(ends.upper));
}

TEST_P(OnDevice, LanczosFindsBothEndsOfDefiniteAndIndefiniteMatrices) {
  for (const auto& [size, diagonal] :
       {std::pair(1, 3.0), {2, 3.0}, {60, 2.0}, {300, 2.5}, {40, 1.0}, {40, -3.0}}) {
    SCOPED_TRACE(testing::Message() << size << ", " << diagonal);
    const Entries matrix = tridiagonal(size, diagonal);
    const Spectrum spectrum = estimate_spectrum(matrix.csr(), on_device());
    EXPECT_TRUE(spectrum.converged());
    EXPECT_FALSE(spectrum.preconditioned);
    expect_ends(spectrum, chain_ends(size, diagonal), 0.02);
    expect_ends(estimate_spectrum(matrix.csr<float>(), on_device()), chain_ends(size, diagonal),
                0.02);
  }
}

TEST_P(OnDevice, LanczosSaysWhenItHasNotConverged) {
  const Spectrum early =
      estimate_spectrum(tridiagonal(500, 2).csr(), on_device({.max_iterations = 20}));
  EXPECT_EQ(early.steps, 20);
  EXPECT_FALSE(early.min_converged);
  EXPECT_GT(early.min, chain_ends(500, 2).lower);

  const Spectrum singular = estimate_spectrum(from_rows({{1, -1}, {-1, 1}}).csr(), on_device());
  EXPECT_FALSE(singular.min_converged);
  EXPECT_TRUE(singular.max_converged);
  EXPECT_GT(singular.condition(), 1e14);
}

TEST_P(OnDevice, LanczosTakesAnyScaleAndAPreconditioner) {
  for (const double c : {1e-170, 1e170}) {
    const Matrix<double> matrix = from_rows({{2 * c, c}, {c, 2 * c}}).csr();
    expect_ends(estimate_spectrum(matrix, on_device()), {c, 3 * c}, 1e-6);
    const Spectrum scaled =
        estimate_spectrum(matrix, on_device({.preconditioner = Preconditioner::jacobi}));
    EXPECT_TRUE(scaled.preconditioned);
    expect_ends(scaled, {0.5, 1.5}, 1e-6);
  }
}

TEST_P(OnDevice, ASolvesOwnCoefficientsGiveTheSpectrumAtNoFurtherProduct) {
  const Entries matrix = tridiagonal(30, 2.5);
  const Vector b = random_vector(30, 1);
  const auto [lower, upper] = chain_ends(30, 2.5);
  for (const Method method : {Method::cg, Method::steepest}) {
    int products = 0;
    const Options options = on_device({.method = method, .rtol = 1e-12});
    const Result plain = solve_in<double>(matrix_free(matrix, &products), b, options).result;
    EXPECT_EQ(products, plain.iterations + 1);
    expect_ends(plain.spectrum, {lower, upper}, 0.03);
    EXPECT_FALSE(plain.spectrum.value_or(Spectrum{}).preconditioned);
    EXPECT_LE(plain.observed.rate.value_or(0), plain.predicted.rate.value_or(0) + 0.01);

    const Result scaled = solve_in(matrix.csr(), b, options).result;
    expect_ends(scaled.spectrum, {lower / 2.5, upper / 2.5}, 0.03);
    EXPECT_TRUE(scaled.spectrum.value_or(Spectrum{}).preconditioned);
  }
}

TEST_P(OnDevice, ErrorEstimatesAreOfTheSizeOfTheTrueError) {
  const Entries matrix = tridiagonal(40, 2.2);
  const Vector answer = random_vector(40, 2);
  for (const Options& options : std::vector<Options>{{},
                                                     {.method = Method::steepest},
                                                     {.method = Method::steepest, .step_size = 0.3},
                                                     {.method = Method::lbfgs},
                                                     {.method = Method::nesterov}}) {
    Options loose = on_device(options);
    loose.rtol = 1e-4;
    const auto [result, x] = solve_in(matrix.csr(), matrix.times(answer), loose);
    const double error = norm(difference(x, answer)) / norm(answer);
    EXPECT_GT(result.error_estimate.value_or(0), error / 3) << result;
    EXPECT_LT(result.error_estimate.value_or(0), error * 20) << result;
    EXPECT_EQ(result.warning, "");
  }
  EXPECT_EQ(solve_in(small_system().csr(), small_b, on_device(), small_x).result.error_estimate, 0);
  EXPECT_EQ(solve_in(small_system().csr(), small_b, on_device({.max_iterations = 0}), {1, 1, 1})
                .result.error_estimate,
            std::nullopt);
}

class PublicMatrices : public testing::Test {
protected:
  void SetUp() override {
    if (folder.empty()) {
      GTEST_SKIP() << "THALWEG_TEST_DATA is not set";
    }
  }

  const std::filesystem::path folder = public_data("spd");
};

TEST_F(PublicMatrices, HaveTheirManifestsSpectrumOrAreSaidNotToHaveConverged) {
  for (const ManifestRow& row : read_manifest(folder)) {
    SCOPED_TRACE(row.at("file"));
    const bool is_moderate = std::stod(row.at("cond")) < 1e8;
    const Spectrum spectrum = estimate_spectrum(
        read_matrix(folder / row.at("file")),
        {.max_iterations = is_moderate ? std::nullopt : std::optional<Index>(3000),
         .device = Device::cpu()});
    EXPECT_TRUE(spectrum.converged() || !is_moderate);
    EXPECT_TRUE(spectrum.max_converged);
    EXPECT_NEAR(spectrum.max / std::stod(row.at("lambda_max")), 1, 0.02);
    if (spectrum.min_converged) {
      EXPECT_NEAR(spectrum.min / std::stod(row.at("lambda_min")), 1, 0.02);
    }
  }
}

TEST_F(PublicMatrices, DrawAWarningWhereASmallResidualHidesALargeError) {
  int warnings = 0;
  for (const ManifestRow& row : read_manifest(folder)) {
    SCOPED_TRACE(row.at("file"));
    const Matrix<double> matrix = read_matrix(folder / row.at("file"));
    const Vector ones(matrix.rows(), 1);
    const auto [result, x] = solve_in(matrix, entries_of(matrix).times(ones),
                                      {.preconditioner = Preconditioner::jacobi,
                                       .device = Device::cpu(),
                                       .plain_residual = true});
    const double error = norm(difference(x, ones)) / norm(ones);
    EXPECT_GT(result.error_estimate.value_or(0), error / 10);
    if (error > 0.1) {
      EXPECT_THAT(result.warning, HasSubstr("error in x"));
      ++warnings;
    } else if (error < 1e-5) {
      EXPECT_EQ(result.warning, "");
    }
  }
  EXPECT_GE(warnings, 2);
}

TEST_F(PublicMatrices, AreSolvedToFourDigitsByDefaultOrDrawAWarning) {
  int warnings = 0;
  for (const ManifestRow& row : read_manifest(folder)) {
    SCOPED_TRACE(row.at("file"));
    const Matrix<double> matrix = read_matrix(folder / row.at("file"));
    const Vector ones(matrix.rows(), 1);
    const auto [result, x] =
        solve_in(matrix, entries_of(matrix).times(ones), {.device = Device::cpu()});
    EXPECT_EQ(result.status, Status::converged);
    if (result.warning.empty()) {
      EXPECT_LT(norm(difference(x, ones)) / norm(ones), 1e-4);
    } else {
      ++warnings;
    }
  }
  EXPECT_LE(warnings, 2);
}

}  // namespace
}  // namespace thalweg::test

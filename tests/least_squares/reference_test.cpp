// Least squares on the public data, against its manifest and NIST's certified values.
#include "support/nist.hpp"
#include "support/objectives.hpp"

namespace thalweg::test {
namespace {

Samples samples_of(const std::filesystem::path& folder, const ManifestRow& row) {
  if (!row.at("file").ends_with(".gz")) {
    return read_samples(folder / row.at("file"));
  }
  Samples samples{read_matrix(folder / row.at("file")), {}};
  if (row.at("b_used").ends_with(".gz")) {
    samples.targets = read_vector(folder / row.at("b_used"));
  }
  while (std::ssize(samples.targets) < samples.features.rows()) {
    samples.targets.push_back(std::sin(samples.targets.size() + 1));
  }
  return samples;
}

TEST_P(OnDevice, ThePublicLeastSquaresProblemsMatchTheirManifest) {
  const auto folder = public_data("lsq");
  if (folder.empty()) {
    GTEST_SKIP() << "THALWEG_TEST_DATA is not set";
  }
  for (const ManifestRow& row : read_manifest(folder)) {
    const Samples samples = samples_of(folder, row);
    const bool intercept = row.at("b_used").find("with intercept") != std::string::npos;
    const bool is_quick = std::stod(row.at("sigma_max")) < 60 * std::stod(row.at("sigma_min_kept"));
    for (const Method method : {Method::automatic, Method::qr, Method::lsmr, Method::cgls}) {
      if (is_simulated(GetParam()) && (!is_quick || method == Method::cgls)) {
        continue;
      }
      SCOPED_TRACE(testing::Message() << row.at("file") << ", " << to_string(method));
      Vector x(std::stoi(row.at("n")));
      const Result result = lstsq(samples.features, samples.targets, x,
                                  on_device({.method = method}), {.intercept = intercept});
      EXPECT_EQ(result.status, Status::converged) << result;
      EXPECT_NEAR(result.residual_norm, std::stod(row.at("residual_norm")),
                  1e-10 * std::stod(row.at("norm_b")));
      EXPECT_NEAR(norm(x) / std::stod(row.at("solution_norm")), 1, 1e-7);
      EXPECT_EQ(result.rank.value_or(std::stoi(row.at("rank"))), std::stoi(row.at("rank")));
    }
  }
}

/// Powers of x, or else Longley's columns, each set with or without a constant.
Vector design_of(const NistSet& set) {
  Vector design;
  const std::vector<Column>& columns = set.table.columns;
  for (const std::string& name : set.parameters) {
    const int k = std::stoi(name.substr(1));
    for (std::size_t i = 0; i < columns[0].values.size(); ++i) {
      design.push_back(columns.size() > 2 && k > 0 ? columns[k].values[i]
                                                   : std::pow(columns[1].values[i], k));
    }
  }
  return design;
}

TEST_P(OnDevice, NistsLinearSetsMatchTheirCertifiedValues) {
  const auto folder = public_data("nist");
  if (folder.empty()) {
    GTEST_SKIP() << "THALWEG_TEST_DATA is not set";
  }
  Vector digits;
  for (const ManifestRow& row : read_manifest(folder)) {
    if (row.at("kind") != "linear") {
      continue;
    }
    SCOPED_TRACE(row.at("file"));
    const NistSet set = read_nist(folder / row.at("file"));
    const Vector& y = set.table.columns[0].values;
    const Vector design = design_of(set);
    Vector x(set.certified.size());
    const Result result =
        lstsq(Dense<double>{std::ssize(y), std::ssize(x), design, Layout::column_major}, y, x,
              on_device());
    EXPECT_EQ(result.status, Status::converged) << result;
    digits.push_back(correct_digits(x, set.certified));
    EXPECT_GE(digits.back(), 7);
    if (set.standard_errors[0] > 0) {
      EXPECT_GE(correct_digits(result.standard_errors, set.standard_errors), 6);
    }
  }
  ASSERT_EQ(digits.size(), 11);
  std::printf("Correct digits of the worst parameter: least %.2f\n", std::ranges::min(digits));
}

TEST_P(OnDevice, NistsNonlinearSetsAreFittedFromBothStarts) {
  const auto folder = public_data("nist");
  if (folder.empty()) {
    GTEST_SKIP() << "THALWEG_TEST_DATA is not set";
  }
  Vector digits;
  for (const ManifestRow& row : read_manifest(folder)) {
    if (row.at("kind") != "nonlinear") {
      continue;
    }
    const NistSet set = read_nist(folder / row.at("file"));
    for (Vector x : set.starts) {
      SCOPED_TRACE(testing::Message() << row.at("file") << ", start " << digits.size() % 2 + 1);
      const Result result =
          fit({.model = Model(set.model, set.table, set.parameters)}, x, on_device());
      EXPECT_EQ(result.status, Status::converged) << result;
      digits.push_back(correct_digits(x, set.certified));
      EXPECT_GE(digits.back(), 6) << result;
      // Lanczos1's residual is rounding alone, and so are its standard errors.
      if (std::stod(row.at("certified_rss")) > 1e-20) {
        EXPECT_GE(correct_digits(result.standard_errors, set.standard_errors), 6);
      }
    }
  }
  ASSERT_EQ(digits.size(), 54);
  const double mean = std::accumulate(digits.begin(), digits.end(), 0.0) / 54;
  EXPECT_GE(mean, 9.5);
  std::printf("Correct digits of the worst parameter: mean %.2f, least %.2f\n", mean,
              std::ranges::min(digits));
}

}  // namespace
}  // namespace thalweg::test

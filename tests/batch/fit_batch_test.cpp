// Many small fits in one call.
#include <cmath>

#include "support/batches.hpp"
#include "support/nist.hpp"

namespace thalweg::test {
namespace {

/// Noisy peaks, from 9 to 21 points long.
struct Peaks {
  explicit Peaks(Index count) {
    const Vector noise = random_vector(24 * count, 1);
    for (Index k = 0; k < count; ++k) {
      const Index points = 9 + k * 5 % 13;
      for (Index i = 0; i < points; ++i) {
        const double t = 10.0 * static_cast<double>(i) / static_cast<double>(points - 1);
        table.columns[0].values.push_back(t);
        table.columns[1].values.push_back(
            (5 + noise[24 * k + 22]) *
                std::exp(-std::pow((t - 5 - noise[24 * k + 23]) / 1.5, 2) / 2) +
            1 + 0.1 * noise[24 * k + i]);
      }
      offsets.push_back(offsets.back() + points);
      starts.insert(starts.end(), {4, 5, 1.2, 0.5});
    }
  }

  Model model() const { return {"y = a*exp(-((t-m)/s)^2/2) + c", table, {"a", "m", "s", "c"}}; }

  Table table{{{"t", {}}, {"y", {}}}};
  std::vector<Index> offsets{0};
  Vector starts;
};

void expect_fits_as_alone(const Peaks& peaks, const FitBatch& batch, const Options& options) {
  Vector x = peaks.starts;
  const BatchResult result = fit_batch(batch, x, options);
  EXPECT_TRUE(result.converged()) << result;
  EXPECT_THAT(result.details, testing::IsEmpty());
  for (Index k = 0; k + 1 < std::ssize(peaks.offsets); ++k) {
    Vector alone = part_of(peaks.starts, k, 4);
    const Result own =
        fit({.model = peaks.model().part(peaks.offsets[k], peaks.offsets[k + 1] - peaks.offsets[k]),
             .lower = batch.lower,
             .upper = batch.upper},
            alone, {.rtol = options.rtol, .device = Device::cpu(), .history = true});
    EXPECT_THAT(part_of(x, k, 4), is_near(alone, 1e-8));
    EXPECT_THAT(result[k].standard_errors, is_near(own.standard_errors, 1e-8));
    EXPECT_NEAR(result[k].objective, own.objective, 1e-12);
    EXPECT_NEAR(result[k].iterations, own.iterations, 1);
    if (options.history) {
      EXPECT_EQ(std::ssize(result.histories[k]), result[k].iterations + 1);
      EXPECT_NEAR(result.histories[k][2].residual_norm, own.history[2].residual_norm, 1e-9);
    }
  }
}

TEST_P(OnDevice, FitsOfUnequalLengthMatchTheSameFitsAlone) {
  const Peaks peaks(GetParam() == Device::cpu() ? 450 : 40);
  expect_fits_as_alone(peaks, {.model = peaks.model(), .offsets = peaks.offsets},
                       on_device({.history = true}));
}

TEST_P(OnDevice, ABatchOfFitsKeepsItsBounds) {
  const Peaks peaks(12);
  expect_fits_as_alone(
      peaks,
      {.model = peaks.model(), .offsets = peaks.offsets, .lower = {0}, .upper = {5, 9, 9, 9}},
      on_device({.rtol = 1e-10}));
}

TEST(FitBatch, TakesAFunctorWithAutomaticDerivatives) {
  Peaks peaks(20);
  const auto residual = [](const auto* p, const double* row) {
    const auto u = (row[0] - p[1]) / p[2];
    return p[0] * exp(-0.5 * u * u) + p[3] - row[1];
  };
  const FitBatch batch{.function = point_model<4>(residual, peaks.table.columns[0].values,
                                                  peaks.table.columns[1].values),
                       .offsets = peaks.offsets};
  expect_fits_as_alone(peaks, batch, {});

  Vector by_rounds = peaks.starts;
  Vector one_by_one = peaks.starts;
  fit_batch(batch, by_rounds);
  EXPECT_EQ(fit_batch(batch, one_by_one, {.method = Method::gauss_newton}).details.size(), 20);
  EXPECT_THAT(one_by_one, is_near(by_rounds, 1e-7));
  EXPECT_THAT(error_of([&] { fit_batch(batch, by_rounds, {.device = Device::cuda()}); }),
              HasSubstr("not compiled by nvcc"));
}

TEST_P(OnDevice, AStraightLineInABatchHasTheTextbooksErrors) {
  // Through (0,1), (1,3), (2,4): s^2 = 1/6, and the sum of squares about the mean t is 2.
  const Table table{{{"t", {0, 1, 2}}, {"y", {1, 3, 4}}}};
  const std::vector<Index> offsets{0, 3};
  Vector x{0, 0};
  const BatchResult result = fit_batch(
      {.model = Model("y = m*t + c", table, {"m", "c"}), .offsets = offsets}, x, on_device());
  EXPECT_THAT(x, is_near({1.5, 7.0 / 6}, 1e-10));
  EXPECT_THAT(result.standard_errors, is_near({std::sqrt(1.0 / 12), std::sqrt(5.0 / 36)}, 1e-10));
}

TEST_P(OnDevice, BadFitsGetAStatusEachAndSpoilNoOther) {
  const double nan = std::nan("");
  // A line, one with a NaN, one with no rows, one whose t never changes, one of a single point, a
  // line of huge numbers, a bad start, and the first again.
  const Table table{
      {{"t", {1, 2, 3, 1, 2, 3, 2, 2, 2, 1, 1, 2, 3, 1, 2, 1, 2, 3}},
       {"y", {7, 9, 11, 7, nan, 11, 4, 5, 6, 3, 7e170, 9e170, 11e170, 7, 9, 7, 9, 11}}}};
  const std::vector<Index> offsets{0, 3, 6, 6, 9, 10, 13, 15, 18};
  Vector x(16, 1);
  x[10] = x[11] = 1e170;
  x[12] = nan;
  const BatchResult result = fit_batch(
      {.model = Model("y = m*t + c", table, {"m", "c"}), .offsets = offsets}, x, on_device());
  EXPECT_THAT(
      statuses_of(result),
      ElementsAre(Status::converged, Status::non_finite, Status::stagnated, Status::converged,
                  Status::converged, Status::converged, Status::non_finite, Status::converged));
  EXPECT_THAT(part_of(x, 0, 2), is_near({2, 5}, 1e-12));
  EXPECT_EQ(part_of(x, 7, 2), part_of(x, 0, 2));
  EXPECT_THAT(part_of(x, 1, 2), ElementsAre(1, 1));
  EXPECT_NEAR(2 * x[6] + x[7], 5, 1e-9);
  EXPECT_EQ(result[3].rank, 1);
  EXPECT_THAT(part_of(result.standard_errors, 3, 2), testing::Each(testing::IsNan()));
  EXPECT_THAT(part_of(x, 5, 2), is_near({2e170, 5e170}, 1e160));
}

TEST_P(OnDevice, NistsNonlinearSetsAreFittedInBatchesOfTheirTwoStarts) {
  const auto folder = public_data("nist");
  if (folder.empty()) {
    GTEST_SKIP() << "THALWEG_TEST_DATA is not set";
  }
  int sets = 0;
  for (const auto& row : read_manifest(folder)) {
    if (row.at("kind") != "nonlinear") {
      continue;
    }
    SCOPED_TRACE(row.at("file"));
    NistSet set = read_nist(folder / row.at("file"));
    ++sets;
    const Index rows = std::ssize(set.table.columns[0].values);
    for (Column& column : set.table.columns) {
      column.values = joined({column.values, column.values});
    }
    const std::vector<Index> offsets{0, rows, 2 * rows};
    Vector x = joined(set.starts);
    const BatchResult result = fit_batch(
        {.model = Model(set.model, set.table, set.parameters), .offsets = offsets}, x, on_device());
    EXPECT_TRUE(result.converged()) << result;
    for (std::size_t j = 0; j < x.size(); ++j) {
      const double certified = set.certified[j % set.certified.size()];
      EXPECT_NEAR(x[j], certified, 1e-6 * std::abs(certified));
    }
  }
  EXPECT_EQ(sets, 27);
}

TEST(FitBatch, WhatIsWrongWithTheWholeCallIsRefused) {
  const Peaks peaks(2);
  Vector x = peaks.starts;
  const std::vector<Index> beyond{0, 9, 99};
  const std::vector<Index> falling{0, 9, 3};
  EXPECT_THAT(error_of([&] { fit_batch({.offsets = peaks.offsets}, x); }),
              HasSubstr("either a model"));
  EXPECT_THAT(error_of([&] { fit_batch({.model = peaks.model(), .offsets = beyond}, x); }),
              HasSubstr("the model's 23 rows"));
  EXPECT_THAT(error_of([&] { fit_batch({.model = peaks.model(), .offsets = falling}, x); }),
              HasSubstr("and rise"));
  EXPECT_THAT(error_of([&] {
                fit_batch({.model = peaks.model(), .offsets = peaks.offsets},
                          std::span(x).first(4));
              }),
              HasSubstr("must have 4 for each of 2 members"));
}

}  // namespace
}  // namespace thalweg::test

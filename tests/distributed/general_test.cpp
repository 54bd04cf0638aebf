// lstsq() and minimize() over ranks.
#include <cmath>

#include "distributed/ranks_fixture.hpp"

namespace thalweg::test {
namespace {

TEST(LstsqOverRanks, MatchesQrWithEveryTerm) {
  constexpr Index rows = 30;
  Vector entries = random_vector(rows * 4, 1);
  for (Index i = 0; i < rows; ++i) {
    entries[4 * i] *= 100;
  }
  const Vector b = random_vector(rows, 2);
  Vector weights = random_vector(rows, 3);
  std::ranges::transform(weights, weights.begin(), [](double item) { return item + 1; });
  for (const Part part : parts_of(rows)) {
    const Vector own = Part{4 * part.first, 4 * part.end}.of(entries);
    const Vector own_weights = part.of(weights);
    for (Regression<double> terms :
         {Regression<double>{},
          Regression<double>{.weights = weights, .intercept = true, .ridge = 0.5}}) {
      Vector serial(terms.intercept ? 5 : 4);
      Vector spread = serial;
      const Result expected =
          lstsq(Dense<double>{rows, 4, entries}, b, serial, alone({.method = Method::qr}), terms);
      terms.weights = terms.intercept ? own_weights : VectorView<const double>();
      const Result result =
          lstsq(Dense<double>{part.size(), 4, own}, part.of(b), spread, over_ranks(), terms);
      expect_same_on_all_ranks(result);
      EXPECT_TRUE(result.converged()) << result;
      EXPECT_THAT(spread, is_near(serial, 1e-9));
      EXPECT_NEAR(result.residual_norm, expected.residual_norm, 1e-10);
    }
  }
}

TEST(LstsqOverRanks, GivesTheShortestMinimiserAndTheLasso) {
  // Two equal columns share the work. With orthonormal columns the lasso shrinks each item by l1.
  const Entries twins = from_rows({{1, 1, 0}, {2, 2, 0}, {0, 0, 1}});
  const Part part = part_by(3, {0, 2, 0, 1});
  Vector x{5, 0, 0};
  EXPECT_TRUE(
      lstsq(OwnRows(twins, part).matrix(), part.of(Vector{2, 4, 3}), x, over_ranks()).converged());
  EXPECT_THAT(x, is_near({1, 1, 3}, 1e-9));
  const Entries identity = from_rows({{1, 0, 0}, {0, 1, 0}, {0, 0, 1}});
  EXPECT_TRUE(lstsq(OwnRows(identity, part).matrix(), part.of(Vector{2, 0.3, -3}), x, over_ranks(),
                    {.l1 = 0.5})
                  .converged());
  EXPECT_THAT(x, is_near({1.5, 0, -2.5}, 1e-9));
}

TEST(LstsqOverRanks, CentresALargeOffsetWithAnInterceptOrAConstantColumn) {
  // The larger size is beyond what QR checks as a matter of course.
  for (const Index rows : {10, 12000}) {
    for (const Part part : parts_of(rows)) {
      Vector entries;
      Vector b;
      for (Index i = part.first; i < part.end; ++i) {
        entries.insert(entries.end(), {1.7e12 + static_cast<double>(i % 10), 1});
        b.push_back(20 + static_cast<double>(i % 10) / 2);
      }
      for (const bool intercept : {false, true}) {
        Vector x(2);
        const Result result =
            lstsq(Dense<double>{part.size(), intercept ? 1 : 2, entries, Layout::row_major, 2}, b,
                  x, over_ranks(), {.intercept = intercept, .nonnegative = intercept});
        expect_same_on_all_ranks(result);
        EXPECT_TRUE(result.converged() && result.warning.empty()) << result;
        EXPECT_THAT((Vector{x[0], x[1] / 1.7e12}), is_near({0.5, -0.5}, 1e-9));
      }
    }
  }
}

/// This rank's terms of the sum over i of (i + 1) (exp(x_i) - c_i x_i), which is least at log(c_i).
Objective<double> exponentials(Part part, const Vector& c) {
  return {.value_and_gradient = [part, &c](std::span<const double> x, std::span<double> gradient) {
    double share = 0;
    for (Index i = part.first; i < part.end; ++i) {
      const double item = x[i - part.first];
      share += static_cast<double>(i + 1) * (std::exp(item) - c[i] * item);
      gradient[i - part.first] = static_cast<double>(i + 1) * (std::exp(item) - c[i]);
    }
    return share;
  }};
}

Options for_callbacks(Options options) {
  options = over_ranks(options);
  options.device =
      tests_gpus() ? Device::cuda(world_rank() % std::ssize(cuda_devices())) : Device::cpu();
  return options;
}

TEST(MinimizeOverRanks, EachMethodFindsTheMinimumOfASumOfShares) {
  const Vector c{1, 2, 3, 4, 0.5, 0.25, 2};
  Vector logarithms(c.size());
  std::ranges::transform(c, logarithms.begin(), [](double item) { return std::log(item); });
  for (const Method method : {Method::lbfgs, Method::cg, Method::newton}) {
    Vector serial(7);
    const Result expected = minimize(exponentials({0, 7}, c), serial, alone({.method = method}));
    for (const Part part : {even_part(7), part_by(7, {0, 2, 0, 1})}) {
      Vector x(part.size());
      const Result result = minimize(exponentials(part, c), x, for_callbacks({.method = method}));
      expect_same_on_all_ranks(result);
      EXPECT_TRUE(result.converged()) << result;
      EXPECT_THAT(x, is_near(part.of(logarithms), 1e-6));
      EXPECT_NEAR(result.objective, expected.objective, 1e-11);
    }
  }
}

TEST(MinimizeOverRanks, ScalesVariablesInVeryDifferentUnits) {
  const Vector c{2, 3, 4, 0.5, 0.25};
  const Vector units{1, 1e9, 1e-9, 1e4, 1e12};
  const Part part = part_by(5, {0, 2, 0, 1});
  const Vector own_units = part.of(units);
  Objective<double> objective{
      .value_and_gradient = [&](std::span<const double> x, std::span<double> gradient) {
        Vector plain(x.size());
        std::ranges::transform(x, own_units, plain.begin(), std::divides());
        const double share = exponentials(part, c).value_and_gradient(plain, gradient);
        std::ranges::transform(gradient, own_units, gradient.begin(), std::divides());
        return share;
      }};
  for (const Method method : {Method::lbfgs, Method::newton, Method::fista}) {
    objective.penalty.lower = method == Method::fista ? Vector{-1e13} : Vector{};
    Vector x(part.size());
    const Result result = minimize(objective, x, for_callbacks({.method = method}));
    expect_same_on_all_ranks(result);
    EXPECT_TRUE(result.converged()) << result;
    for (Index i = 0; i < part.size(); ++i) {
      EXPECT_NEAR(x[i] / own_units[i], std::log(c[part.first + i]), 1e-5) << result;
    }
  }
}

TEST(MinimizeOverRanks, TakesBoundsAndAQuadratic) {
  const Part part = part_by(3, {0, 2, 0, 1});
  const Vector c{1, 9, 2};
  Objective<double> bounded = exponentials(part, c);
  bounded.penalty.upper = part.of(Vector{5, 1, 5});
  Vector x(part.size());
  EXPECT_TRUE(minimize(bounded, x, for_callbacks({})).converged());
  EXPECT_THAT(x, is_near(part.of(Vector{0, 1, std::log(2)}), 1e-6));

  const OwnRows own(small_system(), part);
  const Vector b = part.of(small_b);
  const Result result =
      minimize(Objective<double>{.quadratic = Quadratic<double>{own.matrix(), b, 1}}, x,
               over_ranks({.preconditioner = Preconditioner::jacobi}));
  EXPECT_THAT(x, is_near(part.of(small_x), 1e-6));
  EXPECT_NEAR(result.objective, 1 - 25, 1e-10);
}

}  // namespace
}  // namespace thalweg::test

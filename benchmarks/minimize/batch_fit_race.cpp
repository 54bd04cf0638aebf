// A million small fits of a peak, against Ceres looped over all cores.
#include <ceres/autodiff_cost_function.h>
#include <ceres/problem.h>
#include <ceres/solver.h>
#include <fmt/core.h>

#include <algorithm>
#include <iostream>
#include <random>
#include <thalweg/thalweg.hpp>

#include "base/stopwatch.hpp"
#include "peak.hpp"

namespace fit_race {
namespace {

using thalweg::Index;
using Numbers = std::vector<double>;

constexpr Index all_fits = 1000000;
/// Those on which each contender's tolerance is chosen, and its answers are checked.
constexpr Index checked_fits = 5000;
/// A hundredth of the least standard error, or less.
constexpr double accuracy = 1e-4;

struct Data {
  thalweg::Table table{{{"x", {}}, {"y", {}}}};
  std::vector<Index> offsets{0};

  Peak member(Index k) const {
    return {&table.columns[0].values[offsets[k]], &table.columns[1].values[offsets[k]],
            points_a_fit};
  }
};

Data make_data() {
  std::mt19937_64 random(1);
  std::normal_distribution<double> noise(0, 0.1);
  std::uniform_real_distribution<double> spread(0.8, 1.2);
  Data data;
  for (Index k = 0; k < all_fits; ++k) {
    const Numbers p{5 * spread(random), 2 + 3 * spread(random), 1.5 * spread(random),
                    spread(random)};
    for (int i = 0; i < points_a_fit; ++i) {
      const double x = 10.0 * i / (points_a_fit - 1);
      data.table.columns[0].values.push_back(x);
      data.table.columns[1].values.push_back(p[0] * std::exp(-std::pow((x - p[1]) / p[2], 2) / 2) +
                                             p[3] + noise(random));
    }
    data.offsets.push_back(data.offsets.back() + points_a_fit);
  }
  return data;
}

void fit_by_ceres(const Peak& peak, double tolerance, double* parameters) {
  ceres::Problem problem;
  problem.AddResidualBlock(new ceres::AutoDiffCostFunction<Peak, points_a_fit, 4>(new Peak(peak)),
                           nullptr, parameters);
  ceres::Solver::Options options;
  options.linear_solver_type = ceres::DENSE_NORMAL_CHOLESKY;
  options.function_tolerance = tolerance;
  options.logging_type = ceres::SILENT;
  ceres::Solver::Summary summary;
  ceres::Solve(options, &problem, &summary);
}

struct Fitter {
  std::string name;
  /// How many are timed.
  Index fits;
  /// Fits as many members as there are starts for.
  std::function<void(double tolerance, Numbers& parameters)> run;
  double tolerance = 1e-2;
  Numbers seconds{};

  Numbers answers(Index count, double chosen) {
    Numbers parameters;
    for (Index k = 0; k < count; ++k) {
      parameters.insert(parameters.end(), {4, 5, 1.2, 0.5});
    }
    const thalweg::detail::Stopwatch stopwatch;
    run(chosen, parameters);
    seconds.push_back(stopwatch.seconds() * all_fits / static_cast<double>(count));
    return parameters;
  }

  /// The loosest power of ten that gives the accuracy.
  void choose_tolerance(const Numbers& reference) {
    const auto is_near = [](double a, double b) { return std::abs(a - b) <= accuracy; };
    while (!std::ranges::equal(answers(checked_fits, tolerance), reference, is_near)) {
      tolerance /= 10;
      if (tolerance < 1e-16) {
        throw std::runtime_error(name + " finds other fits");
      }
    }
    seconds.clear();
  }
};

auto looped(const Data& data, void (*fit)(const Peak&, double, double*)) {
  return [&data, fit](double tolerance, Numbers& parameters) {
#pragma omp parallel for schedule(dynamic, 256)
    for (Index k = 0; k < std::ssize(parameters) / 4; ++k) {
      fit(data.member(k), tolerance, &parameters[4 * k]);
    }
  };
}

void race_batches() {
  constexpr int rounds = 5;
  const Data data = make_data();
  thalweg::FitBatch batch{.model = thalweg::Model(peak_formula, data.table, {"a", "m", "s", "c"})};
  const auto by_thalweg = [&](double tolerance, Numbers& parameters) {
    batch.offsets = std::span(data.offsets).first(parameters.size() / 4 + 1);
    if (!thalweg::fit_batch(batch, parameters,
                            {.rtol = tolerance, .device = thalweg::Device::cpu()})
             .converged()) {
      throw std::runtime_error("a fit did not converge");
    }
  };
  std::vector<Fitter> all{{"Thalweg, from the formula", all_fits, by_thalweg},
                          {"Ceres TinySolver", all_fits, looped(data, fit_by_tiny_solver)},
                          {"Ceres Solve", all_fits / 20, looped(data, fit_by_ceres)}};
  const Numbers reference = all.back().answers(checked_fits, 0);
  for (Fitter& fitter : all) {
    fitter.choose_tolerance(reference);
  }
  for (int round = 0; round < rounds; ++round) {
    for (Fitter& fitter : all) {
      fitter.answers(fitter.fits, fitter.tolerance);
    }
  }
  fmt::print("\n{} fits of 4 parameters to {} points, to within {}\n", all_fits, points_a_fit,
             accuracy);
  for (Fitter& fitter : all) {
    std::ranges::sort(fitter.seconds);
    fmt::print("  {:<28}{:7.2f} s {:6.2f}x   tolerance {:.0e}, {} timed\n", fitter.name,
               fitter.seconds[rounds / 2], fitter.seconds[rounds / 2] / all[0].seconds[rounds / 2],
               fitter.tolerance, fitter.fits);
  }
}

}  // namespace
}  // namespace fit_race

int main() try { fit_race::race_batches(); } catch (const std::exception& error) {
  std::cerr << "batch_fit_race: " << error.what() << '\n';
  return 1;
}

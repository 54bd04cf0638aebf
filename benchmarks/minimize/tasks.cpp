#include <cmath>
#include <fstream>
#include <memory>
#include <sstream>
#include <stdexcept>

#include "race.hpp"

namespace lbfgs_race {
namespace {

struct Sample {
  double label = 0;
  std::vector<std::pair<int, double>> features;
};

std::vector<Sample> read_samples(const std::string& path) {
  std::ifstream file(path);
  std::vector<Sample> samples;
  for (std::string line; std::getline(file, line);) {
    std::istringstream words(line);
    Sample& sample = samples.emplace_back();
    words >> sample.label;
    int index = 0;
    char colon = 0;
    for (double value = 0; words >> index >> colon >> value;) {
      sample.features.emplace_back(index - 1, value);
    }
  }
  if (samples.empty()) {
    throw std::runtime_error(path + " has no samples");
  }
  return samples;
}

}  // namespace

Task extended_rosenbrock(int size) {
  std::vector<double> start(size, 1);
  for (int i = 0; i < size; i += 2) {
    start[i] = -1.2;
  }
  const auto evaluate = [size](const double* x, double* gradient) {
    double value = 0;
#pragma omp parallel for simd reduction(+ : value)
    for (int i = 0; i < size; i += 2) {
      const double across = x[i + 1] - x[i] * x[i];
      value += 100 * across * across + (1 - x[i]) * (1 - x[i]);
      gradient[i] = -400 * across * x[i] - 2 * (1 - x[i]);
      gradient[i + 1] = 200 * across;
    }
    return value;
  };
  return {"extended Rosenbrock", start, evaluate};
}

Task logistic_regression(const std::string& path) {
  const auto samples = std::make_shared<const std::vector<Sample>>(read_samples(path));
  int size = 0;
  for (const Sample& sample : *samples) {
    size = sample.features.empty() ? size : std::max(size, sample.features.back().first + 1);
  }
  const auto evaluate = [samples, size](const double* x, double* gradient) {
    double value = 0;
    for (int j = 0; j < size; ++j) {
      value += x[j] * x[j] / 2;
      gradient[j] = x[j];
    }
    for (const Sample& sample : *samples) {
      double margin = 0;
      for (const auto& [j, feature] : sample.features) {
        margin += sample.label * feature * x[j];
      }
      value += std::max(-margin, 0.0) + std::log1p(std::exp(-std::abs(margin)));
      const double weight = sample.label / (1 + std::exp(margin));
      for (const auto& [j, feature] : sample.features) {
        gradient[j] -= weight * feature;
      }
    }
    return value;
  };
  return {"logistic regression", std::vector<double>(size), evaluate};
}

}  // namespace lbfgs_race

// A batch of fits on the GPU, with the model as a functor whose derivatives are automatic.
#include <cmath>
#include <iostream>
#include <thalweg/fit_batch.hpp>
#include <vector>

/// The rate of an enzyme's reaction. A row is a concentration and the rate that was measured.
struct MichaelisMenten {
  template <class Number>
  __host__ __device__ Number operator()(const Number* p, const double* row) const {
    return p[0] * row[0] / (p[1] + row[0]) - row[1];
  }
};

int main() try {
  std::vector<double> concentrations;
  std::vector<double> rates;
  std::vector<thalweg::Index> offsets{0};
  std::vector<double> parameters;
  for (int well = 1; well <= 300; ++well) {
    for (const double concentration : {0.5, 1.0, 2.0, 4.0, 8.0, 16.0}) {
      concentrations.push_back(concentration);
      rates.push_back(10 * concentration / (well / 100.0 + concentration));
    }
    offsets.push_back(static_cast<thalweg::Index>(rates.size()));
    parameters.insert(parameters.end(), {5, 4});
  }

  const thalweg::FitBatch batch{
      .function = thalweg::point_model<2>(MichaelisMenten{}, concentrations, rates),
      .offsets = offsets};
  const auto result = thalweg::fit_batch(batch, parameters, {.device = thalweg::Device::cuda()});
  std::cout << result << "\nthe last constant: " << parameters.back() << '\n';
  return result.converged() && result.details.empty() && std::abs(parameters.back() - 3) < 1e-9 ? 0
                                                                                                : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}

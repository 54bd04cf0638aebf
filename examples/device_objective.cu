// Minimises a sum of Rosenbrock functions with everything on the GPU. The kernel differentiates its
// own term with dual numbers.
#include <cmath>
#include <iostream>
#include <numeric>
#include <stdexcept>
#include <thalweg/thalweg.hpp>

namespace {

constexpr int pairs = 200;

__global__ void evaluate(const double* x, double* gradient, double* terms) {
  const unsigned first = 2 * threadIdx.x;
  thalweg::Dual<double, 2> u = x[first];
  thalweg::Dual<double, 2> v = x[first + 1];
  u.slope[0] = 1;
  v.slope[1] = 1;
  const auto term = 100 * (v - u * u) * (v - u * u) + (1 - u) * (1 - u);
  terms[threadIdx.x] = term.value;
  gradient[first] = term.slope[0];
  gradient[first + 1] = term.slope[1];
}

void check(cudaError_t status) {
  if (status != cudaSuccess) {
    throw std::runtime_error(cudaGetErrorString(status));
  }
}

}  // namespace

int main() try {
  double* x = nullptr;
  check(cudaMalloc(&x, 3 * pairs * sizeof(double)));
  check(cudaMemset(x, 0, 2 * pairs * sizeof(double)));
  double* const terms = x + 2 * pairs;

  // Options::stream is left at the legacy stream, which this launch and this copy use too.
  std::vector<double> on_host(pairs);
  const auto value_and_gradient = [&](std::span<const double> at, std::span<double> gradient) {
    evaluate<<<1, pairs>>>(at.data(), gradient.data(), terms);
    check(cudaMemcpy(on_host.data(), terms, pairs * sizeof(double), cudaMemcpyDeviceToHost));
    return std::accumulate(on_host.begin(), on_host.end(), 0.0);
  };
  const auto result = thalweg::minimize(
      {.value_and_gradient = value_and_gradient, .memory = thalweg::Memory::device},
      thalweg::on_device(x, 2 * pairs));

  double last = 0;
  check(cudaMemcpy(&last, x + 2 * pairs - 1, sizeof last, cudaMemcpyDeviceToHost));
  check(cudaFree(x));
  std::cout << result << "\nthe last item is " << last << ", exactly 1\n";
  return result.converged() && std::abs(last - 1) < 1e-6 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}

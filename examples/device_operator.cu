// Solves -u'' = 1 on [0, 1] with everything on the GPU: the vectors, the stream and the operator
// are the program's own.
#include <cmath>
#include <iostream>
#include <stdexcept>
#include <thalweg/thalweg.hpp>

namespace {

constexpr int points = 255;
constexpr double spacing = 1.0 / (points + 1);

__global__ void second_difference(const double* u, double* result) {
  const int i = static_cast<int>(threadIdx.x);
  const double sides = (i > 0 ? u[i - 1] : 0) + (i + 1 < points ? u[i + 1] : 0);
  result[i] = (2 * u[i] - sides) / (spacing * spacing);
}

__global__ void fill(double* vector, double value) { vector[threadIdx.x] = value; }

void check(cudaError_t status) {
  if (status != cudaSuccess) {
    throw std::runtime_error(cudaGetErrorString(status));
  }
}

}  // namespace

int main() try {
  cudaStream_t stream = nullptr;
  double* b = nullptr;
  check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking));
  check(cudaMalloc(&b, 2 * points * sizeof(double)));
  double* const u = b + points;
  fill<<<1, points, 0, stream>>>(b, 1);
  fill<<<1, points, 0, stream>>>(u, 0);

  const thalweg::MatrixFree<double> laplacian{
      .rows = points,
      .columns = points,
      .apply = [](std::span<const double> x, std::span<double> y,
                  cudaStream_t on) { second_difference<<<1, points, 0, on>>>(x.data(), y.data()); },
      .memory = thalweg::Memory::device,
      .capturable = true};
  const auto result = thalweg::solve(laplacian, thalweg::on_device(b, points),
                                     thalweg::on_device(u, points), {.stream = stream});

  double middle = 0;
  check(cudaMemcpy(&middle, u + points / 2, sizeof middle, cudaMemcpyDeviceToHost));
  check(cudaFree(b));
  check(cudaStreamDestroy(stream));
  std::cout << result << "\nu(1/2) = " << middle << ", exactly 0.125\n";
  return result.converged() && std::abs(middle - 0.125) < 1e-8 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}

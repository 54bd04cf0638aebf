// Sharpens a blurred, noisy image by least squares with a ridge. The blur is never stored.
#include <cmath>
#include <iostream>
#include <random>
#include <thalweg/thalweg.hpp>
#include <vector>

namespace {

constexpr int side = 64;
constexpr int pixels = side * side;

/// Each pixel becomes the mean of the 5 x 5 around it. This is its own transpose.
void blur(std::span<const double> sharp, std::span<double> blurred, thalweg::Stream /*stream*/) {
  for (int k = 0; k < pixels; ++k) {
    double sum = 0;
    for (int i = std::max(k / side - 2, 0); i <= std::min(k / side + 2, side - 1); ++i) {
      for (int j = std::max(k % side - 2, 0); j <= std::min(k % side + 2, side - 1); ++j) {
        sum += sharp[i * side + j];
      }
    }
    blurred[k] = sum / 25;
  }
}

double distance(const std::vector<double>& a, const std::vector<double>& b) {
  double sum = 0;
  for (int k = 0; k < pixels; ++k) {
    sum += (a[k] - b[k]) * (a[k] - b[k]);
  }
  return std::sqrt(sum / pixels);
}

}  // namespace

int main() try {
  std::vector<double> chessboard(pixels);
  for (int k = 0; k < pixels; ++k) {
    chessboard[k] = (k / side / 8 + k % side / 8) % 2;
  }
  std::vector<double> photo(pixels);
  blur(chessboard, photo, nullptr);
  std::mt19937 random(1);
  for (double& pixel : photo) {
    pixel += std::uniform_real_distribution(-0.002, 0.002)(random);
  }

  const thalweg::MatrixFree<double> camera{
      .rows = pixels, .columns = pixels, .apply = blur, .apply_transposed = blur};
  std::vector<double> restored(pixels);
  const auto result = thalweg::lstsq(camera, photo, restored, {.rtol = 1e-6}, {.ridge = 1e-4});
  std::cout << result << "\nerror of a pixel: " << distance(photo, chessboard) << " before, "
            << distance(restored, chessboard) << " after\n";
  return result.converged() && distance(restored, chessboard) < distance(photo, chessboard) / 3 ? 0
                                                                                                : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}

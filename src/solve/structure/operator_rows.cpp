#include "solve/structure/operator_rows.hpp"

#include <algorithm>
#include <cmath>

namespace thalweg::detail {

Vector estimate_row_sizes(Space& space, const LoadedMatrix& matrix) {
  // Chance makes one estimate in a million too small by a factor of 30.
  constexpr Index samples = 4;
  Vector v = space.allocate();
  Vector product = space.allocate();
  std::vector<double> inputs(space.size());
  std::vector<double> sizes(space.size());
  const auto accumulate = [&space](const Vector& sample, std::vector<double>& norms) {
    std::ranges::transform(norms, space.read(sample), norms.begin(),
                           [](double norm, double item) { return std::hypot(norm, item); });
  };
  for (Index seed = 0; seed < samples; ++seed) {
    space.randomize(v, seed);
    matrix.apply(v, product);
    accumulate(v, inputs);
    accumulate(product, sizes);
  }
  double largest = 0;
  for (std::size_t i = 0; i < sizes.size(); ++i) {
    sizes[i] = space.rounded(sizes[i] / inputs[i]);
    largest = std::isnormal(sizes[i]) ? std::max(largest, sizes[i]) : largest;
  }
  // An empty row takes the size that gives its residual the least weight.
  largest = space.largest_of(largest);
  std::ranges::replace_if(
      sizes, [](double size) { return !std::isnormal(size); }, largest > 0 ? largest : 1);
  return space.make(sizes);
}

SlowModes slow_modes_of_operator(Space& space, const LoadedMatrix& matrix, double spread) {
  Vector ones = space.allocate();
  Vector row_sums = space.allocate();
  space.fill(ones, 1);
  matrix.apply(ones, row_sums);
  const double balanced_rows =
      space.measure_row_sums(row_sums, matrix.diagonal(), balanced_share).value[3];
  const auto size = static_cast<double>(space.whole_size());
  return {.suspected = suspected_amplification(2 * balanced_rows > size, spread, size)};
}

}  // namespace thalweg::detail

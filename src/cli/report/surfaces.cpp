#include "cli/report/surfaces.hpp"

#include <array>

#include "thalweg/inspect.hpp"

namespace thalweg::cli {
namespace {

using Pair = std::array<double, 2>;

/// x'Ax / 2 - b'x.
Surface bowl(const std::array<Pair, 2>& a, Pair b) {
  return [=](Point p) {
    return (a[0][0] * p.x * p.x + (a[0][1] + a[1][0]) * p.x * p.y + a[1][1] * p.y * p.y) / 2 -
           b[0] * p.x - b[1] * p.y;
  };
}

}  // namespace

Surface surface_of(const Matrix<double>& matrix, std::span<const double> b) {
  if (matrix.rows() != 2 || matrix.columns() != 2) {
    return {};
  }
  const std::vector<double> a = to_dense(matrix);
  return bowl({Pair{a[0], a[1]}, Pair{a[2], a[3]}}, {b[0], b[1]});
}

Surface surface_of(const Samples& samples, const Regression<double>& terms) {
  const Index columns = samples.features.columns();
  if (columns + (terms.intercept ? 1 : 0) != 2) {
    return {};
  }
  // The penalties spare the intercept.
  const Pair penalised{1, terms.intercept ? 0.0 : 1.0};
  std::array<Pair, 2> gram{Pair{terms.ridge, 0}, Pair{0, terms.ridge * penalised[1]}};
  Pair moments{};
  const std::vector<double> features = to_dense(samples.features);
  for (Index i = 0; i < samples.features.rows(); ++i) {
    const Pair row{features[i * columns], terms.intercept ? 1 : features[i * columns + 1]};
    const double weight = samples.weights.empty() ? 1 : samples.weights[i];
    for (const int j : {0, 1}) {
      gram[j][0] += weight * row[j] * row[0];
      gram[j][1] += weight * row[j] * row[1];
      moments[j] += weight * row[j] * samples.targets[i];
    }
  }
  return [smooth = bowl(gram, moments), l1 = terms.l1, penalised](Point p) {
    return smooth(p) + l1 * (std::abs(p.x) + penalised[1] * std::abs(p.y));
  };
}

}  // namespace thalweg::cli

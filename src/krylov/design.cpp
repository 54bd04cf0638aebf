#include "krylov/design.hpp"

#include <algorithm>
#include <cmath>

namespace thalweg::detail {

void Design::set_diagonals(std::span<const double> scale, std::span<const double> damping) {
  scale_ = scale.empty() ? Vector() : columns_.make(scale);
  damping_ = damping.empty() ? Vector() : columns_.make(damping);
}

Stacked Design::allocate() const {
  return {rows_.allocate(), damping_.data() != nullptr ? columns_.allocate() : Vector()};
}

double Design::sweep(const Vector& v, double keep, Stacked& u, Vector& z) {
  const bool has_v = v.data() != nullptr;
  const bool scales = scale_.data() != nullptr;
  if (has_v && scales) {
    columns_.multiply(scale_, v, scaled_);
  }
  const double square = matrix_.sweep(has_v && scales ? scaled_ : v, keep, u.rows, z);
  if (scales) {
    columns_.multiply(scale_, z, z);
  }
  if (damping_.data() == nullptr) {
    return square;
  }
  if (has_v) {
    columns_.multiply(damping_, v, scaled_);
  } else {
    columns_.fill(scaled_, 0);
  }
  columns_.assign(u.damping, {{1, scaled_}, {keep, keep != 0 ? u.damping : scaled_}});
  columns_.multiply(damping_, u.damping, scaled_);
  columns_.assign(z, {{1, z}, {1, scaled_}});
  return square + columns_.dot(u.damping, u.damping);
}

double Design::residual(const Vector& b, const Vector& y, Stacked& r, Vector& gradient) {
  rows_.copy(b, r.rows);
  if (damping_.data() != nullptr) {
    columns_.fill(r.damping, 0);
  }
  return sweep(y, -1, r, gradient);
}

std::vector<double> column_norms(Space& rows, Space& columns, RectangularMatrix& matrix,
                                 double ones) {
  std::vector<double> norms = matrix.column_squares();
  const bool are_known = !norms.empty();
  norms.resize(columns.size(), are_known ? ones * ones : 0);
  // A square may also have overflowed or underflowed.
  const bool in_doubt =
      !std::ranges::all_of(norms, [](double square) { return std::isnormal(square); });
  for (double& norm : norms) {
    norm = std::isnormal(norm) ? std::sqrt(norm) : 0;
  }
  if (!in_doubt) {
    return norms;
  }

  // If the squares were computed, the doubtful columns are most likely empty, and one product shows
  // that.
  const int probes = are_known ? 1 : 12;
  std::vector<double> estimates(norms.size());
  Vector u = rows.allocate();
  Vector z = columns.allocate();
  for (int probe = 0; probe < probes; ++probe) {
    rows.randomize(u, probe);
    matrix.sweep({}, 1, u, z);
    std::ranges::transform(estimates, columns.read(z), estimates.begin(),
                           [](double sum, double item) { return std::hypot(sum, item); });
  }
  // The random items have the variance 1/3.
  for (std::size_t j = 0; j < norms.size(); ++j) {
    norms[j] = norms[j] > 0 ? norms[j] : estimates[j] * std::sqrt(3.0 / probes);
  }
  return norms;
}

}  // namespace thalweg::detail

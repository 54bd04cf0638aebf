#include "krylov/design.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace thalweg::detail {

void Design::set_diagonals(std::span<const double> scale, std::span<const double> damping) {
  scale_ = scale.empty() ? Vector() : columns_.make(scale);
  damping_ = damping.empty() ? Vector() : columns_.make(damping);
}

void Design::set_means(std::span<const double> means, Index anchor) {
  if (!means.empty()) {
    means_ = columns_.make(means);
    anchor_ = columns_.allocate();
    columns_.fill(anchor_, 0);
    columns_.write(std::array{1.0}, anchor_, anchor);
  }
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
  const bool centres = means_.data() != nullptr;
  if (has_v && centres) {
    const Vector& from = scales ? scaled_ : v;
    columns_.assign(scaled_, {{1, from}, {-columns_.dot(means_, from), anchor_}});
  }
  const double square = matrix_.sweep(has_v && (scales || centres) ? scaled_ : v, keep, u.rows, z);
  if (centres) {
    columns_.assign(z, {{1, z}, {-columns_.dot(anchor_, z), means_}});
  }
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
                                 double ones, std::span<const double> means, Index anchor) {
  std::vector<double> norms = matrix.column_squares();
  const bool are_known = !norms.empty();
  norms.resize(columns.size(), are_known ? ones * ones : 0);
  bool has_cancelled = false;
  const double anchor_norm = means.empty() ? 0 : std::sqrt(norms[anchor]);
  for (std::size_t j = 0; j < means.size() && are_known; ++j) {
    // What is left of a square after more cancellation than this may be rounding.
    const double least = 1e3 * columns.epsilon() * std::sqrt(rows.whole_size()) * norms[j];
    const double centred = norms[j] - std::pow(means[j] * anchor_norm, 2);
    has_cancelled = has_cancelled || centred < least;
    norms[j] = centred < least ? 0 : centred;
  }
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
  const int probes = are_known && !has_cancelled ? 1 : 12;
  std::vector<double> estimates(norms.size());
  Design design(rows, columns, matrix);
  design.set_means(means, anchor);
  Stacked u = design.allocate();
  Vector z = columns.allocate();
  for (int probe = 0; probe < probes; ++probe) {
    rows.randomize(u.rows, probe);
    design.sweep({}, 1, u, z);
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

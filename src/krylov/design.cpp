#include "krylov/design.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "space/host_items.hpp"

namespace thalweg::detail {
namespace {

bool is_given(const Space& columns, std::span<const double> list) {
  return on_any_rank(columns, !list.empty());
}

std::optional<Vector> load_if_given(Space& columns, std::span<const double> list) {
  return is_given(columns, list) ? std::optional(columns.make(list)) : std::nullopt;
}

}  // namespace

void Design::set_diagonals(std::span<const double> scale, std::span<const double> damping) {
  scale_ = load_if_given(columns_, scale);
  damping_ = load_if_given(columns_, damping);
}

void Design::set_means(std::span<const double> means, Index anchor) {
  means_ = load_if_given(columns_, means);
  if (means_) {
    anchor_ = columns_.allocate();
    columns_.fill(anchor_, 0);
    if (const std::optional<Index> place = place_of(columns_, anchor)) {
      columns_.write(std::array{1.0}, anchor_, *place);
    }
  }
}

Stacked Design::allocate() const {
  return {rows_.allocate(), damping_ ? columns_.allocate() : Vector()};
}

double Design::sweep(const std::optional<Vector>& v, double keep, Stacked& u, Vector& z) {
  std::optional<Vector> factor = v;
  if (factor && scale_) {
    columns_.multiply(*scale_, *factor, scaled_);
    factor = scaled_;
  }
  if (factor && means_) {
    columns_.assign(scaled_, {{1, *factor}, {-columns_.dot(*means_, *factor), anchor_}});
    factor = scaled_;
  }
  const double square = matrix_.sweep(factor, keep, u.rows, z);
  if (means_) {
    columns_.assign(z, {{1, z}, {-columns_.dot(anchor_, z), *means_}});
  }
  if (scale_) {
    columns_.multiply(*scale_, z, z);
  }
  if (!damping_) {
    return square;
  }
  if (v) {
    columns_.multiply(*damping_, *v, scaled_);
  } else {
    columns_.fill(scaled_, 0);
  }
  columns_.assign(u.damping, {{1, scaled_}, {keep, keep != 0 ? u.damping : scaled_}});
  columns_.multiply(*damping_, u.damping, scaled_);
  columns_.assign(z, {{1, z}, {1, scaled_}});
  return square + columns_.dot(u.damping, u.damping);
}

double Design::residual(const Vector& b, const std::optional<Vector>& y, Stacked& r,
                        Vector& gradient) {
  rows_.copy(b, r.rows);
  if (damping_) {
    columns_.fill(r.damping, 0);
  }
  return sweep(y, -1, r, gradient);
}

std::vector<double> column_norms(Space& rows, Space& columns, RectangularMatrix& matrix,
                                 double ones, std::span<const double> means, Index anchor) {
  std::vector<double> norms = matrix.column_squares();
  const bool are_known = is_given(columns, norms);
  norms.resize(columns.size(), are_known ? ones * ones : 0);
  bool has_cancelled = false;
  const double anchor_norm =
      is_given(columns, means) ? std::sqrt(item_at(columns, norms, anchor)) : 0;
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
  if (!on_any_rank(columns, in_doubt)) {
    return norms;
  }

  // If the squares were computed, the doubtful columns are most likely empty, and one product shows
  // that.
  const int probes = are_known && !on_any_rank(columns, has_cancelled) ? 1 : 12;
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

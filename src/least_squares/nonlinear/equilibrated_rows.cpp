#include "least_squares/nonlinear/equilibrated_rows.hpp"

#include <algorithm>

namespace thalweg::detail {
namespace {

/// Rows count as stiff if their weights cost the sum of squares more than this factor in accuracy.
constexpr double stiff_loss = 1000;

/// Estimates the size of the terms that each residual is made of.
std::vector<double> term_sizes(const HostMatrix& jacobian, std::span<const double> r,
                               const Parameters& x) {
  std::vector<double> sizes(r.size());
  std::ranges::transform(r, sizes.begin(), [](double item) { return std::abs(item); });
  for (Index j = 0; j < jacobian.columns(); ++j) {
    for (Index i = 0; i < jacobian.rows(); ++i) {
      sizes[i] += std::abs(jacobian(i, j) * x[j]);
    }
  }
  return sizes;
}

}  // namespace

bool few_dominate(std::span<const double> rows, Index parameters) {
  constexpr double near_share = 0.02;
  const double least =
      near_share * std::abs(std::ranges::max(rows, {}, [](double row) { return std::abs(row); }));
  const Index near =
      std::ranges::count_if(rows, [=](double row) { return std::abs(row) >= least; });
  return near <= 2 * parameters && near < std::ssize(rows);
}

EquilibratedRows::EquilibratedRows(ResidualSource& source, const Parameters& x)
    : source_(source), x_(x), r_(source.rows().allocate()), weights_(source.rows().size(), 1) {
  const std::vector<double> r = residuals_at(x);
  const auto jacobian = r.empty() ? std::nullopt : jacobian_at(x, r);
  if (!jacobian) {
    return;
  }
  std::vector<double> sizes = term_sizes(jacobian->matrix, r, x);
  const double largest = std::ranges::max(sizes);
  if (!std::isnormal(largest)) {
    return;
  }
  // A row whose terms all vanish here has only its slopes to be judged by.
  const std::vector<double> slopes = term_sizes(jacobian->matrix, r, Parameters(x.size(), 1));
  // The scales and the weights must both be well inside the range of the number type.
  const int farthest = source.rows().is_single() ? 100 : 900;
  std::vector<double> scales(sizes.size());
  for (std::size_t i = 0; i < sizes.size(); ++i) {
    const double size = sizes[i] > 0 ? sizes[i] : (slopes[i] > 0 ? slopes[i] : largest);
    weights_[i] = std::ldexp(1.0, std::clamp(std::ilogb(size), -farthest, farthest));
    scales[i] = 1 / weights_[i];
  }
  are_uneven_ = std::ranges::max(weights_) > stiff_loss * std::ranges::min(weights_);
  if (are_uneven_) {
    source.scale_rows(std::move(scales));
  } else {
    std::ranges::fill(weights_, 1);
  }
}

EquilibratedRows::~EquilibratedRows() {
  if (are_uneven_) {
    source_.scale_rows({});
  }
}

bool EquilibratedRows::are_stiff() {
  const std::vector<double> r = are_uneven_ ? residuals_at(x_) : std::vector<double>();
  const auto jacobian = r.empty() ? std::nullopt : jacobian_at(x_, r);
  if (!jacobian) {
    return false;
  }
  double largest = 0;
  for (std::size_t i = 0; i < r.size(); ++i) {
    largest = std::max(largest, weights_[i] * jacobian->roundings[i]);
  }
  const RowwiseQr::Errors errors =
      RowwiseQr(*jacobian, std::vector<double>(r.size()), jacobian->norms).errors();
  return !std::ranges::equal(errors.unit, errors.rounding, [=](double unit, double rounding) {
    return unit * largest <= stiff_loss * rounding;
  });
}

std::vector<double> EquilibratedRows::residuals_at(const Parameters& x) {
  return std::isfinite(source_.sample(x, r_)) ? source_.rows().read(r_) : std::vector<double>();
}

std::optional<WeightedJacobian> EquilibratedRows::jacobian_at(const Parameters& x,
                                                              std::span<const double> r) {
  WeightedJacobian found{source_.dense_jacobian(x, r_), weights_, {}, {}};
  for (Index j = 0; j < found.matrix.columns(); ++j) {
    found.norms.push_back(norm_of(found.matrix.column(j)));
  }
  if (found.norms.empty() || !std::isfinite(norm_of(found.norms))) {
    return std::nullopt;
  }
  found.roundings = term_sizes(found.matrix, r, x);
  for (double& rounding : found.roundings) {
    rounding *= source_.rows().epsilon();
  }
  found.precision = source_.precision();
  found.is_by_differences = source_.differences() != nullptr;
  return found;
}

}  // namespace thalweg::detail

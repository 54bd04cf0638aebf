// A Jacobian that is known by its products.
#include <algorithm>
#include <cmath>

#include "krylov/lsmr.hpp"
#include "least_squares/nonlinear/linearization.hpp"

namespace thalweg::detail {
namespace {

class IteratedJacobian final : public Linearization {
public:
  IteratedJacobian(Space& rows, Space& columns, RectangularMatrix jacobian, const Vector& r)
      : rows_(rows),
        columns_(columns),
        jacobian_(std::move(jacobian)),
        r_(r),
        u_(rows.allocate()),
        z_(columns.allocate()) {
    norms_ = column_norms(rows, columns, jacobian_);
    rows.copy(r, u_);
    jacobian_.sweep({}, 1, u_, z_);
    gradient_ = columns.read(z_);
  }

  bool is_self_contained() const override { return false; }

  Parameters step(const Parameters& scale, double damping, double accuracy) override {
    Parameters inverse(scale.size());
    std::ranges::transform(scale, inverse.begin(),
                           [](double item) { return item > 0 ? 1 / item : 0; });
    Design design(rows_, columns_, jacobian_);
    design.set_diagonals(inverse, Parameters(damping > 0 ? scale.size() : 0, std::sqrt(damping)));

    // With r at length 1, the products stay in range.
    const double length = rows_.norm(r_);
    rows_.assign(u_, {{-1 / length, r_}});
    Stacked residual = design.allocate();
    Vector gradient = columns_.allocate();
    design.residual(u_, {}, residual, gradient);
    Lsmr lsmr(design);
    lsmr.start(residual, 1, gradient);
    const double wanted = accuracy * lsmr.gradient_norm();
    columns_.fill(z_, 0);
    Index left = std::min(most_inner_iterations, 4 * columns_.size());
    while (left > 0 && lsmr.gradient_norm() > wanted && lsmr.step(z_)) {
      --left;
    }
    Parameters p = columns_.read(z_);
    std::ranges::transform(p, inverse, p.begin(),
                           [&](double y, double factor) { return y * factor * length; });
    return p;
  }

  /// LSMR stops once the largest parts of the gradient have shrunk. So it is run again without
  /// those, for as long as a parameter that is left would move even on its own.
  Parameters thorough_step(const Parameters& scale, const Parameters& x,
                           double negligible) override {
    constexpr double accuracy = 1e-4;
    constexpr double resolved_share = 1e-3;
    constexpr int most_levels = 12;
    Parameters left = scale;
    Parameters p(scale.size());
    const auto part = [&](std::size_t j) {
      return left[j] > 0 ? std::abs(gradient_[j]) / norms_[j] : 0;
    };
    bool is_wanted = true;
    for (int level = 0; level < most_levels && is_wanted; ++level) {
      const Parameters found = step(left, 0, accuracy);
      double largest = 0;
      for (std::size_t j = 0; j < p.size(); ++j) {
        p[j] = left[j] > 0 ? found[j] : p[j];
        largest = std::max(largest, part(j));
      }
      is_wanted = false;
      for (std::size_t j = 0; j < p.size(); ++j) {
        left[j] = part(j) < resolved_share * largest ? left[j] : 0;
        is_wanted = is_wanted || part(j) > negligible * std::abs(x[j]) * norms_[j];
      }
    }
    return p;
  }

  double length_of(const Parameters& p) override {
    jacobian_.sweep(columns_.make(p), 0, u_, z_);
    return rows_.norm(u_);
  }

  double removable(const Parameters& scale) override {
    Parameters parts(scale.size());
    for (std::size_t j = 0; j < parts.size(); ++j) {
      parts[j] = scale[j] > 0 ? gradient_[j] / norms_[j] : 0;
    }
    return norm_of(parts);
  }

private:
  static constexpr Index most_inner_iterations = 2000;

  Space& rows_;
  Space& columns_;
  RectangularMatrix jacobian_;
  Vector r_;
  Vector u_;
  Vector z_;
};

}  // namespace

std::unique_ptr<Linearization> iterate_on_jacobian(Space& rows, Space& columns,
                                                   RectangularMatrix jacobian, const Vector& r) {
  return std::make_unique<IteratedJacobian>(rows, columns, std::move(jacobian), r);
}

}  // namespace thalweg::detail

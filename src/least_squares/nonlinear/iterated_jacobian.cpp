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

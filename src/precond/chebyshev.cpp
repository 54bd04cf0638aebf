#include "precond/chebyshev.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "krylov/lanczos.hpp"
#include "precond/preconditioner.hpp"

namespace thalweg::detail {
namespace {

std::vector<double> weights_over(int degree, double lower, double upper) {
  std::vector<double> weights(degree);
  for (int k = 0; k < degree; ++k) {
    const double angle = std::numbers::pi * (k + 0.5) / degree;
    weights[k] = 2 / (upper + lower - (upper - lower) * std::cos(angle));
  }
  return weights;
}

/// The polynomial of the first kind leaves the least residual over the spectrum. Its degree is odd,
/// which keeps the preconditioner positive definite however wrong the estimate is.
std::vector<double> chebyshev_weights(const Spectrum& estimate) {
  constexpr int degree = 5;
  if (!std::isfinite(estimate.max) || estimate.max <= 0) {
    // The matrix is not positive definite, as the solve will find.
    return {1};
  }
  const double upper = 1.05 * estimate.max;
  // Reaching lower would bring the polynomial near 0 inside the spectrum too.
  const double lower = std::max(estimate.min, upper / (4 * degree * degree));
  return weights_over(degree, lower, upper);
}

class Chebyshev final : public AbstractPreconditioner {
public:
  void set_up(SetupContext& context) override {
    Space& storage = context.storage;
    std::vector<double> weights = chebyshev_weights(estimate_jacobi_spectrum(context));
    smoother_ = std::make_unique<PolynomialSmoother>(PolynomialSmoother{
        storage, context.matrix.product_in(storage),
        storage.reciprocals(context.matrix.diagonal(), context.space), std::move(weights)});
  }

  void apply(const Vector& r, Vector& z) override { smoother_->smooth(r, z, true); }
  void release() override { smoother_.reset(); }

private:
  static Spectrum estimate_jacobi_spectrum(const SetupContext& context) {
    Space& space = context.space;
    const Vector diagonal = context.matrix.diagonal();
    const LanczosOperator matrix{context.matrix.product_in(space), space.epsilon(),
                                 diagonal.data() != nullptr
                                     ? diagonal_map(space, space.reciprocals(diagonal, space))
                                     : VectorMap()};
    return run_lanczos(space, matrix, {.max_iterations = 16});
  }

  std::unique_ptr<PolynomialSmoother> smoother_;
};

}  // namespace

template <>
std::unique_ptr<AbstractPreconditioner> make_preconditioner<Preconditioner::chebyshev>() {
  return std::make_unique<Chebyshev>();
}

void PolynomialSmoother::smooth(const Vector& b, Vector& x, bool from_zero) {
  for (const double weight : weights) {
    if (!from_zero) {
      matrix(x, work);
    }
    space.relax(weight, inverse_diagonal, b, std::exchange(from_zero, false) ? Vector() : work, x);
  }
}

std::vector<double> smoother_weights(int degree, double upper) {
  // Each degree reaches further down, and the coarse level sees to what lies below.
  constexpr std::array widths{3.3, 7.0, 12.0};
  return weights_over(degree, upper / widths.at(degree - 1), upper);
}

}  // namespace thalweg::detail

#include "precond/chebyshev.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "krylov/lanczos.hpp"
#include "precond/preconditioner.hpp"

namespace thalweg::detail {
namespace {

/// The polynomial of the first kind leaves the least residual over the spectrum. Its degree is odd,
/// which keeps the preconditioner positive definite however wrong the estimate is.
std::vector<double> weights_for(const Spectrum& estimate) {
  constexpr int degree = 5;
  if (!std::isfinite(estimate.max) || estimate.max <= 0) {
    // The matrix is not positive definite, as the solve will find.
    return {1};
  }
  const double upper = 1.05 * estimate.max;
  // Reaching lower would bring the polynomial near 0 inside the spectrum too.
  const double lower = std::max(estimate.min, upper / (4 * degree * degree));
  return chebyshev_weights(degree, lower, upper);
}

class Chebyshev final : public AbstractPreconditioner {
public:
  void set_up(SetupContext& context) override {
    space_ = &context.storage;
    std::vector<double> weights = weights_for(estimate_jacobi_spectrum(context));
    smoother_ = {context.matrix.fused_product_in(*space_),
                 space_->reciprocals(context.matrix.diagonal(), context.space), std::move(weights)};
    spare_ = space_->allocate();
  }

  void apply(const Vector& r, Vector& z) override {
    Vector x = z;
    Vector spare = spare_;
    if (!smoother_.ends_where_it_starts()) {
      std::swap(x, spare);
    }
    smoother_.start(*space_, r, x, 1);
    smoother_.sweep(1, r, x, spare, 1);
  }

  void release() override {
    smoother_ = {};
    spare_ = {};
  }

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

  Space* space_ = nullptr;
  PolynomialSmoother smoother_;
  Vector spare_;
};

}  // namespace

template <>
std::unique_ptr<AbstractPreconditioner> make_preconditioner<Preconditioner::chebyshev>() {
  return std::make_unique<Chebyshev>();
}

std::vector<double> chebyshev_weights(int degree, double lower, double upper) {
  std::vector<double> weights(degree);
  for (int k = 0; k < degree; ++k) {
    const double angle = std::numbers::pi * (k + 0.5) / degree;
    weights[k] = 2 / (upper + lower - (upper - lower) * std::cos(angle));
  }
  return weights;
}

void PolynomialSmoother::sweep(std::size_t first, const Vector& b, Vector& x, Vector& spare,
                               Index pitch) const {
  for (std::size_t k = first; k < weights.size(); ++k) {
    matrix(x, {.kind = RowUpdate::Kind::relax,
               .y = spare.data(),
               .b = b.data(),
               .inverse_diagonal = inverse_diagonal.data(),
               .weight = weights[k],
               .pitch = pitch});
    std::swap(x, spare);
  }
}

}  // namespace thalweg::detail

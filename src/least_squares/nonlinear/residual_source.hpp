// Evaluates the residuals of a fit and their Jacobian, from a model or from the caller's functions.
#pragma once

#include <cmath>

#include "base/interface.hpp"
#include "least_squares/nonlinear/linearization.hpp"
#include "thalweg/fit.hpp"

namespace thalweg::detail {

class ResidualSource : public Interface {
public:
  ResidualSource(Space& rows, Space& columns) : rows_(rows), columns_(columns) {}

  Space& rows() const { return rows_; }
  Space& columns() const { return columns_; }
  const Evaluations& evaluations() const { return evaluations_; }

  /// Sets r = F(x), and returns its norm.
  double evaluate(const Parameters& x, Vector& r) {
    ++evaluations_.values;
    compute(x, r);
    return rows_.norm(r);
  }

  /// Linearizes F at x, given r = F(x). It invalidates any earlier linearization. Returns null if
  /// the Jacobian is not finite.
  std::unique_ptr<Linearization> linearize(const Parameters& x, const Vector& r) {
    ++evaluations_.gradients;
    auto linear = differentiate(x, r);
    const bool is_finite =
        std::isfinite(norm_of(linear->norms())) && std::isfinite(norm_of(linear->gradient()));
    return is_finite ? std::move(linear) : nullptr;
  }

  /// The relative error of the Jacobian.
  virtual double precision() const { return columns_.epsilon(); }

private:
  virtual void compute(const Parameters& x, Vector& r) = 0;
  virtual std::unique_ptr<Linearization> differentiate(const Parameters& x, const Vector& r) = 0;

  Space& rows_;
  Space& columns_;
  Evaluations evaluations_;
};

/// `threads` is the limit of Options::threads.
template <class T>
std::unique_ptr<ResidualSource> make_residual_source(ArraySpace<T>& rows, ArraySpace<T>& columns,
                                                     const Residuals<T>& residuals, int threads);

}  // namespace thalweg::detail

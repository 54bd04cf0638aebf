// Evaluates the residuals of a fit and their Jacobian, from a model or from the caller's functions.
#pragma once

#include <cmath>
#include <limits>

#include "base/interface.hpp"
#include "base/time_criterion.hpp"
#include "least_squares/nonlinear/linearization.hpp"
#include "options/bounds.hpp"
#include "thalweg/fit.hpp"

namespace thalweg::detail {

class DifferenceJacobian;

struct SourceSetup {
  /// They must outlive the source.
  const Bounds& bounds;
  /// These two are as in Options.
  int threads = 0;
  std::optional<Index> max_evaluations{};
  /// It must have been started.
  TimeCriterion time_limit{};
};

/// A point, and the norm of the residual there.
struct Candidate {
  Parameters x;
  double norm = std::numeric_limits<double>::infinity();
};

/// Any call that evaluates F may throw OutOfEvaluations.
class ResidualSource : public Interface {
public:
  ResidualSource(Space& rows, Space& columns, const SourceSetup& setup)
      : rows_(rows),
        columns_(columns),
        bounds_(setup.bounds),
        max_evaluations_(setup.max_evaluations),
        time_limit_(setup.time_limit) {}

  Space& rows() const { return rows_; }
  Space& columns() const { return columns_; }
  const Bounds& bounds() const { return bounds_; }
  const Evaluations& evaluations() const { return evaluations_; }

  /// Sets r = F(x), and returns its norm.
  double evaluate(const Parameters& x, Vector& r);
  /// Does the same at a point that only serves to measure F, and must not become the answer.
  double sample(const Parameters& x, Vector& r);
  /// Throws OutOfTime if the time limit has passed, or the caller has interrupted the fit.
  void heed_time_limit() const;
  /// The best point that evaluate() has seen, if the evaluations are limited.
  const Candidate& best() const { return best_; }

  /// Linearizes F at x, given r = F(x). It invalidates any earlier linearization that is not
  /// self-contained. Returns null if the gradient overflows, or if the Jacobian is not finite and
  /// the columns at fault cannot be told.
  std::unique_ptr<Linearization> linearize(const Parameters& x, const Vector& r);

  /// Returns the Jacobian at x, given r = F(x), or an empty matrix if it is too large to factorise.
  HostMatrix dense_jacobian(const Parameters& x, const Vector& r);

  /// Multiplies each row of F and of a factorised Jacobian by its scale from now on. No scales
  /// restore the caller's rows.
  void scale_rows(std::vector<double> scales);

  /// The relative error of the Jacobian.
  double precision() const;

  /// Each of these is null unless the Jacobian comes from it.
  virtual const CompiledModel* model() const { return nullptr; }
  virtual DifferenceJacobian* differences() const { return nullptr; }

protected:
  /// Copies a Jacobian in host memory, and scales its rows.
  template <class T>
  HostMatrix scaled_copy(const Dense<T>& jacobian) const;
  /// Whether the rows of a Jacobian have to be scaled. Differences are those of scaled rows.
  bool scales_jacobian() const { return !row_scales_.empty() && differences() == nullptr; }
  /// Where dense_jacobian() wants the Jacobian in place of a linearization, or null.
  HostMatrix* wanted_jacobian() const { return wanted_jacobian_; }

private:
  virtual void compute(const Parameters& x, Vector& r) = 0;
  virtual std::unique_ptr<Linearization> differentiate(const Parameters& x, const Vector& r) = 0;

  Space& rows_;
  Space& columns_;
  const Bounds& bounds_;
  std::optional<Index> max_evaluations_;
  TimeCriterion time_limit_;
  Evaluations evaluations_;
  Candidate best_;
  /// The scales of the rows, on the host and on the back end.
  std::vector<double> row_scales_;
  Vector loaded_scales_;
  HostMatrix* wanted_jacobian_ = nullptr;
};

template <class T>
std::unique_ptr<ResidualSource> make_residual_source(ArraySpace<T>& rows, ArraySpace<T>& columns,
                                                     const Residuals<T>& residuals,
                                                     const SourceSetup& setup);

}  // namespace thalweg::detail

// ||F(x)||^2 / 2 for the general method, and the Gauss-Newton direction.
#include "least_squares/nonlinear/fit_methods.hpp"
#include "optimize/descent.hpp"
#include "optimize/objectives/differences.hpp"
#include "optimize/stopping.hpp"

namespace thalweg::detail {
namespace {

/// Remembers the last point, since its value, gradient, direction and test are asked for in turn.
class SumOfSquares final : public Problem {
public:
  SumOfSquares(ResidualSource& source, FitPoint& point)
      : Problem(source.columns()), source_(source), last_(point), differences_(*this) {}

  /// Returns the fit's point at x, which is linearized unless F or the Jacobian is not finite
  /// there.
  const FitPoint& at(const Vector& x) {
    visit(x);
    if (!last_.linear && std::isfinite(last_.norm)) {
      last_.linear = source_.linearize(last_.x, last_.r);
    }
    return last_;
  }

  bool evaluate_value(Point& point) override {
    visit(point.x);
    point.value = last_.norm * last_.norm / 2;
    return false;
  }

  void evaluate(Point& point) override {
    evaluate_value(point);
    if (const auto& linear = at(point.x).linear) {
      space().write(linear->gradient(), point.gradient, 0);
    } else {
      space().fill(point.gradient, std::numeric_limits<double>::quiet_NaN());
    }
  }

  void hessian_product(const Point& point, const Vector& v, Vector& product) override {
    differences_.hessian_product(point, v, product);
  }

  /// This is the diagonal of J'J.
  void hessian_diagonal(const Point& point, Vector& diagonal) override {
    space().write(at(point.x).linear->norms(), diagonal, 0);
    space().multiply(diagonal, diagonal, diagonal);
  }

  double hessian_precision() const override { return std::sqrt(source_.precision()); }

private:
  void visit(const Vector& x) {
    if (Parameters items = space().read(x); items != last_.x) {
      last_.linear.reset();
      last_.x = std::move(items);
      last_.norm = source_.evaluate(last_.x, last_.r);
    }
  }

  ResidualSource& source_;
  FitPoint& last_;
  Differences differences_;
};

class GaussNewton final : public Direction {
public:
  GaussNewton(SumOfSquares& problem, const FitTest& test) : problem_(problem), test_(test) {}

  Length aim(const Point& from, Vector& d) override {
    const FitPoint& point = problem_.at(from.x);
    const double removable = test_.removable(point);
    largest_removable_ = std::max(largest_removable_, removable);
    problem_.space().write(
        point.linear->step(point.linear->norms(), 0, forcing_term(removable, largest_removable_)),
        d, 0);
    return Length::natural;
  }

private:
  SumOfSquares& problem_;
  const FitTest& test_;
  double largest_removable_ = 0;
};

class SquaresTest final : public ConvergenceTest {
public:
  SquaresTest(SumOfSquares& problem, const FitTest& test) : problem_(problem), test_(test) {}

  bool is_met(const Point& point, double /*norm*/) const override {
    const FitPoint& found = problem_.at(point.x);
    return found.linear && test_.is_met(found, test_.removable(found));
  }

  bool is_rounding(const Point& point, double /*norm*/, Point& /*scratch*/) const override {
    return test_.is_rounding(problem_.at(point.x));
  }

  ConvergenceMeasure convergence_measure(const Point& point, double /*norm*/) const override {
    return test_.convergence_measure(problem_.at(point.x));
  }

private:
  SumOfSquares& problem_;
  const FitTest& test_;
};

}  // namespace

Result descend_on_squares(const FitContext& context, FitPoint& point) {
  Vector x = context.source.columns().make(point.x);
  const Units units{.b_norm = point.norm};
  SumOfSquares problem(context.source, point);
  HessianPreconditioner preconditioner =
      make_hessian_preconditioner(problem, context.options.preconditioner, nullptr);
  const Parts parts{problem, preconditioner, nullptr,
                    std::make_shared<GaussNewton>(problem, context.test),
                    std::make_shared<SquaresTest>(problem, context.test)};
  Result result = descend(parts, context.options, x, units);
  problem.at(x);
  return result;
}

}  // namespace thalweg::detail

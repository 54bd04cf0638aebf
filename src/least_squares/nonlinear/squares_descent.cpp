// ||F(x)||^2 / 2 for the general method, and the Gauss-Newton direction.
#include "control/monitor.hpp"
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
      : Problem(source.columns()),
        source_(source),
        last_(point),
        steep_at_start_(point.linear->steep_entries().size()),
        differences_(*this) {}

  /// Returns the fit's point at x, which is linearized unless F or the Jacobian is not finite
  /// there.
  const FitPoint& at(const Vector& x) {
    visit(x);
    if (!last_.linear && std::isfinite(last_.norm)) {
      within_limit([this] { last_.linear = source_.linearize(last_.x, last_.r); });
      if (last_.linear && last_.linear->steep_entries().size() > steep_at_start_) {
        last_.linear.reset();
      }
    }
    return last_;
  }

  bool is_out_of_evaluations() const { return is_out_of_evaluations_; }

  /// Runs work() unless the evaluations run out. From then on every new point is as if outside the
  /// domain, which ends the run wherever in the method that happens.
  template <class Work>
  void within_limit(const Work& work) {
    try {
      work();
    } catch (const OutOfEvaluations&) {
      is_out_of_evaluations_ = true;
    }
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
    const auto& linear = at(point.x).linear;
    space().write(linear ? linear->norms() : Parameters(space().size(), 1), diagonal, 0);
    space().multiply(diagonal, diagonal, diagonal);
  }

  double hessian_precision() const override { return std::sqrt(source_.precision()); }

private:
  void visit(const Vector& x) {
    if (Parameters items = space().read(x); items != last_.x) {
      last_.linear.reset();
      last_.x = std::move(items);
      last_.norm = std::numeric_limits<double>::quiet_NaN();
      within_limit([this] { last_.norm = source_.evaluate(last_.x, last_.r); });
    }
  }

  ResidualSource& source_;
  FitPoint& last_;
  std::size_t steep_at_start_;
  bool is_out_of_evaluations_ = false;
  Differences differences_;
};

class GaussNewton final : public Direction {
public:
  GaussNewton(SumOfSquares& problem, const FitTest& test) : problem_(problem), test_(test) {}

  Length aim(const Point& from, Vector& d) override {
    const FitPoint& point = problem_.at(from.x);
    if (!point.linear) {
      problem_.space().fill(d, std::numeric_limits<double>::quiet_NaN());
      return Length::natural;
    }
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
  SquaresTest(SumOfSquares& problem, FitTest& test) : problem_(problem), test_(test) {}

  bool is_met(const Point& point, double /*norm*/) const override {
    const FitPoint& found = problem_.at(point.x);
    bool met = false;
    problem_.within_limit(
        [&] { met = found.linear && test_.is_met(found, test_.removable(found)); });
    return met;
  }

  bool is_rounding(const Point& point, double /*norm*/, Point& /*scratch*/) const override {
    const FitPoint& found = problem_.at(point.x);
    bool explains = false;
    problem_.within_limit([&] { explains = found.linear && test_.is_rounding(found); });
    return explains;
  }

  ConvergenceMeasure convergence_measure(const Point& point, double /*norm*/) const override {
    return test_.convergence_measure(problem_.at(point.x));
  }

private:
  SumOfSquares& problem_;
  FitTest& test_;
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
  if (problem.is_out_of_evaluations()) {
    result.status = Status::max_evaluations;
  }
  return result;
}

}  // namespace thalweg::detail

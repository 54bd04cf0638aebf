#include "solve/accuracy_tests.hpp"

#include "base/power_of_two.hpp"

namespace thalweg::detail {
namespace {

/// The scaled residuals may be this many times the tolerance. So a matrix whose diagonal varies
/// only mildly takes the iterations of the plain test, and no more.
constexpr double scaled_slack = 10;
/// A residual of up to this many times the tolerance is no gross error. That is all that is asked
/// of an absolute tolerance, which is in the units of b, and of a method that is chosen for its own
/// sake.
constexpr double wide_slack = 1e4;

/// Settling a doubt may take this many times the iterations so far, and one for each unknown, and
/// a fixed number. A matrix that needs more is too ill-conditioned for its preconditioner.
constexpr Index patience_factor = 5;
constexpr Index least_patience = 200;

/// Rounding x changes a row of the residual by up to half an epsilon of its magnitude, and the last
/// correction adds a little to that.
constexpr double roundings = 4;

/// These are a tenth and a hundredth of the error that calls for a warning. The second is for a
/// condition number from Ritz values, which may not have reached the lowest eigenvalues yet.
constexpr double hidden_error = 1e-3;
constexpr double seen_error = 1e-4;

double root_of_quotient(double square, double other) {
  return square == 0 ? 0 : std::sqrt(square) / std::sqrt(other);
}

}  // namespace

void measure_scaled(Space& space, const ResidualVectors& vectors, double b_norm,
                    ResidualMeasures& measures) {
  if (vectors.diagonal.data() == nullptr) {
    measures.scaled = measures.backward = 0;
    return;
  }
  const double x_norm = space.norm(vectors.x);
  const double x_unit = x_norm > 0 ? power_of_two_near(x_norm) : 1;
  const double root_unit = power_of_two_near(std::sqrt(x_unit) * std::sqrt(b_norm));
  const ScaledResidualSums sums = space.measure_scaled_residual(vectors, 1 / x_unit, 1 / root_unit);
  const auto& [jacobi_r, jacobi_b, jacobi_size, root_b] = sums.jacobi.value;
  const auto& [root_r, root_size, coupled_r, coupled_size] = sums.equilibrated.value;
  const auto relative = [&](double r, double b, double size) {
    return root_of_quotient(r, size) <= roundings * space.epsilon() ? 0 : root_of_quotient(r, b);
  };
  // A NaN comes from squares that have overflowed, which only those of a bad x do.
  const auto worse = [](double one, double other) {
    return std::isnan(one + other) ? HUGE_VAL : std::max(one, other);
  };
  measures.scaled =
      worse(relative(jacobi_r, jacobi_b, jacobi_size), relative(root_r, root_b, root_size));
  measures.equilibrated = root_of_quotient(root_r, root_b);
  measures.backward =
      worse(root_of_quotient(jacobi_r, jacobi_size), root_of_quotient(coupled_r, coupled_size));
}

AccuracyTests::AccuracyTests(const ResolvedOptions& options, const RightHandSide& side,
                             double epsilon)
    : options_(options),
      epsilon_(epsilon),
      relative_tolerance_(std::max(options.rtol, side.norm > 0 ? options.atol / side.norm : 0)) {
  const auto widened = [](double tolerance) {
    return std::max(scaled_slack * tolerance, std::min(wide_slack * tolerance, hidden_error));
  };
  const double of_atol = side.norm > 0 ? widened(options.atol / side.norm) : 0;
  scaled_limit_ = std::max(widened(options.rtol), of_atol);
  scaled_tolerance_ =
      may_add_iterations() ? std::max(scaled_slack * options.rtol, of_atol) : scaled_limit_;
}

void AccuracyTests::distrust_plain_test() {
  is_plain_test_trusted_ = false;
  scaled_tolerance_ = scaled_slack * relative_tolerance_;
}

double AccuracyTests::tolerable_error() const { return std::max(hidden_error, scaled_tolerance_); }

double AccuracyTests::aimed_error() const { return std::max(seen_error, scaled_tolerance_); }

double AccuracyTests::backward_tolerance(const Amplification& amplification) const {
  const double suspected = amplification.slow_modes.suspected;
  double tolerance = std::min(scaled_tolerance_, tolerable_error() / suspected);
  // A tolerance that the caller has chosen is kept, unless it has proved to mean little.
  if (may_add_iterations() &&
      (has_default_tolerance() || suspected > 1 || !is_plain_test_trusted_)) {
    tolerance = std::min(tolerance, aimed_error() / amplification.seen);
  }
  return std::max(tolerance, rounding());
}

Index AccuracyTests::end_of_patience(Index first, Index size) {
  return first + patience_factor * first + size + least_patience;
}

double AccuracyTests::rounding() const { return roundings * epsilon_; }

}  // namespace thalweg::detail

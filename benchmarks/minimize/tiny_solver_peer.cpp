#include <ceres/tiny_solver.h>
#include <ceres/tiny_solver_autodiff_function.h>

#include "peak.hpp"

namespace fit_race {
namespace {

/// With the number of points known to the compiler.
struct FixedPeak {
  Peak peak;

  template <class Number>
  bool operator()(const Number* parameters, Number* residuals) const {
    return Peak{peak.x, peak.y, points_a_fit}(parameters, residuals);
  }
};

}  // namespace

void fit_by_tiny_solver(const Peak& peak, double tolerance, double* parameters) {
  using Function = ceres::TinySolverAutoDiffFunction<FixedPeak, points_a_fit, 4>;
  const FixedPeak fixed{peak};
  ceres::TinySolver<Function> solver;
  solver.options.function_tolerance = tolerance;
  Eigen::Vector4d x = Eigen::Map<Eigen::Vector4d>(parameters);
  solver.Solve(Function(fixed), &x);
  std::copy_n(x.data(), 4, parameters);
}

}  // namespace fit_race

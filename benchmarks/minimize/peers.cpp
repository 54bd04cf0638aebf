// Their own stopping tests are off, and a callback applies the common one.
#include <ceres/gradient_problem.h>
#include <ceres/gradient_problem_solver.h>
#include <lbfgs.h>

#include "race.hpp"

namespace lbfgs_race {
namespace {

class CeresFunction final : public ceres::FirstOrderFunction {
public:
  explicit CeresFunction(const Task& task) : task_(task), unwanted_(task.start.size()) {}

  bool Evaluate(const double* x, double* value, double* gradient) const override {
    *value = task_.evaluate(x, gradient != nullptr ? gradient : unwanted_.data());
    return true;
  }

  int NumParameters() const override { return static_cast<int>(task_.start.size()); }

private:
  const Task& task_;
  mutable std::vector<double> unwanted_;
};

class CeresStop final : public ceres::IterationCallback {
public:
  explicit CeresStop(double tolerance) : tolerance_(tolerance) {}

  ceres::CallbackReturnType operator()(const ceres::IterationSummary& summary) override {
    return summary.gradient_norm <= tolerance_ ? ceres::SOLVER_TERMINATE_SUCCESSFULLY
                                               : ceres::SOLVER_CONTINUE;
  }

private:
  double tolerance_;
};

}  // namespace

void run_liblbfgs(const Task& task, int pairs, std::vector<double>& x) {
  lbfgs_parameter_t parameters;
  lbfgs_parameter_init(&parameters);
  parameters.m = pairs;
  parameters.epsilon = 0;
  const auto evaluate = [](void* given, const double* at, double* gradient, int, double) {
    return static_cast<const Task*>(given)->evaluate(at, gradient);
  };
  const auto stop = [](void* given, const double*, const double*, double, double, double norm,
                       double, int, int,
                       int) { return norm <= static_cast<const Task*>(given)->tolerance ? 1 : 0; };
  lbfgs(static_cast<int>(x.size()), x.data(), nullptr, evaluate, stop, const_cast<Task*>(&task),
        &parameters);
}

void run_ceres(const Task& task, int pairs, bool scaled, std::vector<double>& x) {
  CeresStop stop(task.tolerance);
  ceres::GradientProblemSolver::Options options;
  options.max_lbfgs_rank = pairs;
  options.use_approximate_eigenvalue_bfgs_scaling = scaled;
  options.max_num_iterations = 10000;
  options.function_tolerance = 0;
  options.gradient_tolerance = 0;
  options.parameter_tolerance = 0;
  options.logging_type = ceres::SILENT;
  options.callbacks.push_back(&stop);
  ceres::GradientProblemSolver::Summary summary;
  ceres::Solve(options, ceres::GradientProblem(new CeresFunction(task)), x.data(), &summary);
}

}  // namespace lbfgs_race

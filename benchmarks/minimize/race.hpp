// What the contenders in the L-BFGS race share.
#pragma once

#include <functional>
#include <string>
#include <vector>

namespace lbfgs_race {

/// Every contender calls the same function, and stops at the same gradient norm.
struct Task {
  std::string name;
  std::vector<double> start;
  std::function<double(const double* x, double* gradient)> evaluate;
  double tolerance = 0;
};

/// The sum of Rosenbrock's function over pairs of variables, from (-1.2, 1, -1.2, ...).
Task extended_rosenbrock(int size);

/// The logistic loss summed over the rows of a LIBSVM file, plus ||x||^2 / 2, from 0.
Task logistic_regression(const std::string& path);

/// Each minimises in place.
void run_liblbfgs(const Task& task, int pairs, std::vector<double>& x);
void run_ceres(const Task& task, int pairs, bool scaled, std::vector<double>& x);

}  // namespace lbfgs_race

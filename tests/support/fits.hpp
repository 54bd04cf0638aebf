// One fit, posed in each of the ways that the library takes.
#pragma once

#include <limits>

#include "support/objectives.hpp"

namespace thalweg::test {

enum class Route { formula, differences, sparse, batch };

struct Curve {
  /// A formula in the parameters and the table's columns.
  std::string residual;
  std::vector<std::string> parameters;
  Table table;
  Vector lower{};
  Vector upper{};

  Index rows() const { return std::ssize(table.columns[0].values); }

  /// The residuals as a function, and perhaps their Jacobian as a sparse matrix. They refer to this
  /// curve.
  Residuals<double> by_callbacks(bool has_jacobian = false) const {
    std::vector<std::string> names = parameters;
    for (const Column& column : table.columns) {
      names.push_back(column.name);
    }
    const Formula formula(residual, names);
    Residuals<double> residuals{.count = rows(), .lower = lower, .upper = upper};
    residuals.evaluate = [this, formula](In x, Out r) {
      for (Index i = 0; i < rows(); ++i) {
        r[i] = formula.value(inputs(x, i));
      }
    };
    if (has_jacobian) {
      residuals.jacobian = [this, formula, starts = std::vector<int>(), places = std::vector<int>(),
                            slopes = Vector()](In x) mutable -> Matrix<double> {
        starts = {0};
        places.clear();
        slopes.clear();
        for (Index i = 0; i < rows(); ++i) {
          const Vector gradient = formula.gradient(inputs(x, i));
          for (int j = 0; j < std::ssize(x); ++j) {
            places.push_back(j);
            slopes.push_back(gradient[j]);
          }
          starts.push_back(static_cast<int>(places.size()));
        }
        return Csr<double>{rows(), std::ssize(x), starts, places, slopes};
      };
    }
    return residuals;
  }

  Solution fit_by(Route route, Vector x, const Options& options) const {
    const Model model(residual, table, parameters);
    const std::vector<Index> offsets{0, rows()};
    Result result;
    if (route == Route::batch) {
      result = fit_batch({.model = model, .offsets = offsets, .lower = lower, .upper = upper}, x,
                         options)[0];
    } else if (route == Route::formula) {
      result = fit({.model = model, .lower = lower, .upper = upper}, x, options);
    } else {
      result = fit(by_callbacks(route == Route::sparse), x, options);
    }
    return {std::move(result), std::move(x)};
  }

private:
  Vector inputs(In x, Index row) const {
    Vector all(x.begin(), x.end());
    for (const Column& column : table.columns) {
      all.push_back(column.values[row]);
    }
    return all;
  }
};

/// It is infinite if the lengths differ or an item is NaN.
inline double worst_relative_error(const Vector& found, const Vector& expected) {
  double worst = found.size() == expected.size() ? 0 : HUGE_VAL;
  for (std::size_t j = 0; j < std::min(found.size(), expected.size()); ++j) {
    const double error = std::abs(found[j] / expected[j] - 1);
    worst = std::isnan(error) ? HUGE_VAL : std::max(worst, error);
  }
  return worst;
}

}  // namespace thalweg::test

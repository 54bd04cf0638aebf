#include "least_squares/linear/active_set.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace thalweg::detail {
namespace {

constexpr double epsilon = std::numeric_limits<double>::epsilon();

class ActiveSet {
public:
  ActiveSet(const DenseSystem& system, SparsityPenalty penalty, std::vector<double> x)
      : system_(system),
        penalty_(penalty),
        x_(std::move(x)),
        signs_(x_.size()),
        was_refused_(x_.size()) {
    for (Index j = 0; j < std::ssize(x_); ++j) {
      signs_[j] = x_[j] == 0 || j == system.anchor ? 0 : std::copysign(1.0, x_[j]);
    }
  }

  std::optional<ActiveSetSolution> run(double most_work) && {
    const auto rows = static_cast<double>(system_.matrix.rows());
    // Each item usually enters or leaves once. The limit guards against cycles from rounding.
    const Index most_rounds = 10 * std::ssize(x_) + 10;
    for (Index round = 0; round < most_rounds && most_work > 0; ++round) {
      choose_free_items();
      const auto count = static_cast<double>(free_.size());
      most_work -= rows * (count * std::min(rows, count) + static_cast<double>(x_.size()));
      const DenseSystem part = system_.with_columns(free_);
      WeightedQr qr(part);
      const ColumnDependencies dependencies = qr.structure().dependencies();
      if (slide_along_null_space(dependencies)) {
        continue;
      }
      const BasicSolution target = minimise_over_basic(part, qr, dependencies.dependent);
      std::vector<double> step(free_.size());
      for (std::size_t k = 0; k < free_.size(); ++k) {
        step[k] = target.x[k] - x_[free_[k]];
      }
      if (move(step, 1)) {
        continue;
      }
      // Adding the step may have lost digits to cancellation.
      for (std::size_t k = 0; k < free_.size(); ++k) {
        x_[free_[k]] = target.x[k];
      }
      if (!free_an_item(target.residual)) {
        return ActiveSetSolution{std::move(x_), qr.sensitivity(slopes_), qr.has_doubtful_rank(),
                                 !dependencies.dependent.empty()};
      }
    }
    return std::nullopt;
  }

private:
  void choose_free_items() {
    free_.clear();
    slopes_.clear();
    for (Index j = 0; j < std::ssize(x_); ++j) {
      if (j == system_.anchor || signs_[j] != 0) {
        free_.push_back(j);
        slopes_.push_back(penalty_.l1 * signs_[j]);
      }
    }
  }

  /// Trading a dependent column for the basic ones leaves the fit alone. If that lowers the l1
  /// term, this goes on until an item reaches zero, and returns true.
  bool slide_along_null_space(const ColumnDependencies& dependencies) {
    const auto& [basic, dependent, weights, precision] = dependencies;
    for (Index j = 0; j < weights.columns(); ++j) {
      std::vector<double> step(free_.size());
      step[dependent[j]] = 1;
      double size = std::abs(slopes_[dependent[j]]);
      for (Index i = 0; i < weights.rows(); ++i) {
        step[basic[i]] = -weights(i, j);
        size += std::abs(weights(i, j) * slopes_[basic[i]]);
      }
      const double slope = exact_dot(step, slopes_);
      if (std::abs(slope) > precision * size) {
        for (double& item : step) {
          item = slope > 0 ? -item : item;
        }
        return move(step, std::numeric_limits<double>::infinity());
      }
    }
    return false;
  }

  /// The dependent items keep their values, since no other values are better.
  BasicSolution minimise_over_basic(const DenseSystem& part, WeightedQr& qr,
                                    std::span<const Index> dependent) const {
    std::vector<double> held(free_.size());
    for (const Index k : dependent) {
      held[k] = x_[free_[k]];
    }
    BasicSolution target = qr.solve_basic(exact_residual(part.matrix, part.b, held), slopes_);
    std::ranges::transform(target.x, held, target.x.begin(), std::plus());
    return target;
  }

  /// If an item would change its sign within `length` times the step, this moves x to where the
  /// first does, holds that item at zero, and returns true. Otherwise it leaves x alone.
  bool move(std::span<const double> step, double length) {
    Index blocking = -1;
    for (std::size_t k = 0; k < free_.size(); ++k) {
      const Index j = free_[k];
      if (signs_[j] * step[k] < 0 && -x_[j] / step[k] <= length) {
        length = -x_[j] / step[k];
        blocking = j;
      }
    }
    if (blocking < 0) {
      return false;
    }
    for (std::size_t k = 0; k < free_.size(); ++k) {
      const Index j = free_[k];
      x_[j] += length * step[k];
      x_[j] = j == blocking || signs_[j] * x_[j] < 0 ? 0 : x_[j];
    }
    signs_[blocking] = 0;
    // An item that leaves without having moved was let in by rounding, and would only cycle until x
    // has moved.
    if (length > 0) {
      was_refused_.assign(was_refused_.size(), false);
    }
    was_refused_[blocking] = length == 0;
    return true;
  }

  /// Frees the item that most violates the conditions for a minimum, or returns false if none does.
  bool free_an_item(std::span<const double> residual) {
    Index best = -1;
    double best_violation = 0;
    double best_sign = 0;
    for (Index j = 0; j < std::ssize(x_); ++j) {
      if (j == system_.anchor || signs_[j] != 0 || was_refused_[j]) {
        continue;
      }
      const std::span<const double> column = system_.matrix.column(j);
      double size = 0;
      for (std::size_t i = 0; i < column.size(); ++i) {
        size += std::abs(column[i] * residual[i]);
      }
      const double pull = exact_dot(column, residual);
      const double excess = (penalty_.nonnegative ? pull : std::abs(pull)) - penalty_.l1;
      if (excess > std::max(roundings_of_data * epsilon, best_violation) * size) {
        best = j;
        best_violation = excess / size;
        best_sign = std::copysign(1.0, pull);
      }
    }
    if (best >= 0) {
      signs_[best] = best_sign;
    }
    return best >= 0;
  }

  const DenseSystem& system_;
  SparsityPenalty penalty_;
  std::vector<double> x_;
  /// The sign that each penalised item may have, or 0 if it is held at zero.
  std::vector<double> signs_;
  std::vector<bool> was_refused_;
  /// The items that may move, and the gradient of the l1 term for each of them.
  std::vector<Index> free_;
  std::vector<double> slopes_;
};

}  // namespace

std::optional<ActiveSetSolution> solve_by_active_set(const DenseSystem& system,
                                                     SparsityPenalty penalty, std::vector<double> x,
                                                     double most_work) {
  return ActiveSet(system, penalty, std::move(x)).run(most_work);
}

}  // namespace thalweg::detail

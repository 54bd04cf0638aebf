// What the library and the code that point_model() generates agree on. Programs need not use it.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "thalweg/device.hpp"
#include "thalweg/host_device.hpp"
#include "thalweg/views.hpp"

namespace thalweg {
class PointModel;
}

namespace thalweg::detail {

/// A model with more of either is fitted one member at a time.
inline constexpr int most_batched_parameters = 16;
inline constexpr int most_batched_columns = 16;

/// One evaluation of a model for some members of a batch of fits.
struct FitRound {
  Index members;
  int parameters;
  /// Member m has the rows from offsets[m] up to offsets[m + 1]. The columns begin at offsets[0].
  const Index* offsets;
  const double* columns[most_batched_columns];
  /// Each member's record begins with the three parts below.
  double* records;
  Index record_size;

  /// The lower triangle of the products of `count` vectors has this many.
  THALWEG_HOST_DEVICE static constexpr int pairs_of(int count) { return count * (count + 1) / 2; }

  /// Whether the member is to be evaluated, and where.
  THALWEG_HOST_DEVICE bool is_wanted(Index m) const { return records[m * record_size] != 0; }
  THALWEG_HOST_DEVICE double* trial(Index m) const { return records + m * record_size + 1; }
  /// To be set: the lower triangle of M'M row by row, where M is the residuals and then the columns
  /// of the Jacobian.
  THALWEG_HOST_DEVICE double* sums(Index m) const { return trial(m) + parameters; }

  THALWEG_HOST_DEVICE Index first_row(Index m) const { return offsets[m] - offsets[0]; }
  THALWEG_HOST_DEVICE Index row_count(Index m) const { return offsets[m + 1] - offsets[m]; }
};

struct PointCode {
  static inline const PointCode& of(const PointModel& model);

  int parameters = 0;
  /// In host memory, and of one length.
  std::vector<std::span<const double>> columns{};
  /// Sets a row's residual and then its derivatives.
  std::function<void(const double* x, const double* row, double* values)> at_point{};
  std::function<void(const FitRound&)> on_host{};
  std::function<void(const FitRound&, Stream)> on_device{};
};

}  // namespace thalweg::detail

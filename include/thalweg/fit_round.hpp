// The internal interface between the library and the code that point_model() instantiates. Programs
// do not need to use it.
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

/// A model with more parameters or more columns than these is fitted one member at a time.
inline constexpr int most_batched_parameters = 16;
inline constexpr int most_batched_columns = 16;

/// A request to evaluate the residuals and the Jacobian for some members of a batch of fits.
struct FitRound {
  Index members;
  int parameters;
  /// Member m has the rows from offsets[m] up to, but not including, offsets[m + 1]. The pointers
  /// in `columns` point to row offsets[0].
  const Index* offsets;
  const double* columns[most_batched_columns];
  /// Each member has a record of `record_size` numbers, which begins with the parts that
  /// is_wanted(), trial() and sums() access.
  double* records;
  Index record_size;

  /// Returns the number of entries in the lower triangle of the Gram matrix of `count` vectors.
  THALWEG_HOST_DEVICE static constexpr int pairs_of(int count) { return count * (count + 1) / 2; }

  /// These return whether member m is to be evaluated, and the parameters at which to evaluate it.
  THALWEG_HOST_DEVICE bool is_wanted(Index m) const { return records[m * record_size] != 0; }
  THALWEG_HOST_DEVICE double* trial(Index m) const { return records + m * record_size + 1; }
  /// Returns the place for the output: the lower triangle of M'M, row by row, where M is the
  /// residual vector followed by the columns of the Jacobian.
  THALWEG_HOST_DEVICE double* sums(Index m) const { return trial(m) + parameters; }

  THALWEG_HOST_DEVICE Index first_row(Index m) const { return offsets[m] - offsets[0]; }
  THALWEG_HOST_DEVICE Index row_count(Index m) const { return offsets[m + 1] - offsets[m]; }
};

/// The data and the type-erased functions behind a PointModel.
struct PointCode {
  static inline const PointCode& of(const PointModel& model);

  int parameters = 0;
  /// The data columns, which are in host memory and all have the same length.
  std::vector<std::span<const double>> columns{};
  /// Writes the residual of one row to `values`, followed by its partial derivatives.
  std::function<void(const double* x, const double* row, double* values)> at_point{};
  /// These carry out a FitRound. `on_device` is set only if nvcc compiled the model.
  std::function<void(const FitRound&)> on_host{};
  std::function<void(const FitRound&, Stream)> on_device{};
};

}  // namespace thalweg::detail

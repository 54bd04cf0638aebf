// Batched nonlinear least squares: many small fits of the same model in one call.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "thalweg/batch.hpp"
#include "thalweg/dual.hpp"
#include "thalweg/fit.hpp"
#include "thalweg/fit_round.hpp"

namespace thalweg {

/// A model given as compiled code, with one residual for each row of the data. It is made by
/// point_model().
class PointModel {
public:
  explicit PointModel(detail::PointCode code) : code_(std::move(code)) {}

private:
  friend detail::PointCode;

  detail::PointCode code_;
};

/// A batch of fits, in which one model is fitted separately to each group of consecutive rows.
struct FitBatch {
  /// Exactly one of `model` and `function` must be set.
  std::optional<Model> model{};
  std::optional<PointModel> function{};

  /// Member k has the rows from offsets[k] up to, but not including, offsets[k + 1].
  std::span<const Index> offsets{};

  /// Bounds on the parameters, given as in Residuals. They apply to every member.
  std::vector<double> lower{};
  std::vector<double> upper{};
};

/// Fits every member. `x` must be in host memory, and holds the members' initial guesses one after
/// another. On return it holds their best parameters.
BatchResult fit_batch(const FitBatch& batch, VectorView<double> x, const Options& options = {});

namespace detail {

inline const PointCode& PointCode::of(const PointModel& model) { return model.code_; }

template <int Parameters, class Function>
THALWEG_HOST_DEVICE void evaluate_point(const Function& function, const double* x,
                                        const double* row, double* values) {
  Dual<double, Parameters> variables[Parameters];
  for (int j = 0; j < Parameters; ++j) {
    variables[j].value = x[j];
    variables[j].slope[j] = 1;
  }
  const Dual<double, Parameters>* const point = variables;
  const Dual<double, Parameters> residual = function(point, row);
  values[0] = residual.value;
  for (int j = 0; j < Parameters; ++j) {
    values[1 + j] = residual.slope[j];
  }
}

template <int Parameters, int Columns, class Function>
THALWEG_FLATTEN THALWEG_HOST_DEVICE void evaluate_member(const Function& function,
                                                         const FitRound& round, Index m) {
  if (!round.is_wanted(m)) {
    return;
  }
  double sums[FitRound::pairs_of(Parameters + 1)] = {};
  for (Index i = round.first_row(m); i < round.first_row(m + 1); ++i) {
    double row[Columns];
    for (int c = 0; c < Columns; ++c) {
      row[c] = round.columns[c][i];
    }
    double values[Parameters + 1];
    evaluate_point<Parameters>(function, round.trial(m), row, values);
    for (int a = 0; a <= Parameters; ++a) {
      for (int b = 0; b <= a; ++b) {
        sums[FitRound::pairs_of(a) + b] += values[a] * values[b];
      }
    }
  }
  for (int k = 0; k < FitRound::pairs_of(Parameters + 1); ++k) {
    round.sums(m)[k] = sums[k];
  }
}

#ifdef __CUDACC__
template <int Parameters, int Columns, class Function>
__global__ void evaluate_members(Function function, FitRound round) {
  if (const Index m = Index{blockIdx.x} * blockDim.x + threadIdx.x; m < round.members) {
    evaluate_member<Parameters, Columns>(function, round, m);
  }
}
#endif

}  // namespace detail

// point_model() has a different body under nvcc. The inline namespace gives it a different symbol
// there, so that the one-definition rule holds.
#ifdef __CUDACC__
inline namespace with_cuda {
#else
inline namespace without_cuda {
#endif

/// Makes a PointModel whose Jacobian is computed by automatic differentiation.
///
/// `function(const S* parameters, const double* row)` must return the residual of one row as an S,
/// for any Dual S. `row` holds one value from each of `columns`, which are not copied and must
/// outlive the model. Several threads call the function at once.
///
/// If this is compiled by nvcc, the function must be `__host__ __device__`, and the model can then
/// also run on a GPU.
template <int Parameters, class Function, class... Column>
PointModel point_model(Function function, const Column&... columns) {
  constexpr int count = sizeof...(columns);
  static_assert(Parameters >= 1 && Parameters <= detail::most_batched_parameters);
  static_assert(count >= 1 && count <= detail::most_batched_columns);
  detail::PointCode model{Parameters, {std::span<const double>(columns)...}};
  model.at_point = [function](const double* x, const double* row, double* values) {
    detail::evaluate_point<Parameters>(function, x, row, values);
  };
  model.on_host = [function](const detail::FitRound& round) {
    for (Index m = 0; m < round.members; ++m) {
      detail::evaluate_member<Parameters, count>(function, round, m);
    }
  };
#ifdef __CUDACC__
  model.on_device = [function](const detail::FitRound& round, Stream stream) {
    constexpr unsigned block = 128;
    const auto blocks = static_cast<unsigned>((round.members + block - 1) / block);
    detail::evaluate_members<Parameters, count><<<blocks, block, 0, stream>>>(function, round);
  };
#endif
  return PointModel(std::move(model));
}

}  // namespace with_cuda or without_cuda

}  // namespace thalweg

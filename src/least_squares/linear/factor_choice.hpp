// Builds the factor that preconditions LSMR: the one that is named, or under `auto` the cheapest,
// once the plain iterations are expected to take longer than it would.
#pragma once

#include "control/machine.hpp"
#include "control/rate_estimate.hpp"
#include "least_squares/linear/normal_equations.hpp"

namespace thalweg::detail {

/// Every call is collective. Times are those of control/machine.hpp.
class FactorChoice {
public:
  /// Builds a factor at once if one is named, or is cheaper than even a short run. The arguments
  /// must outlive it.
  FactorChoice(RegressionSource& source, const LoadedRegression& centred,
               const ResolvedOptions& options);

  /// It is null until there is one.
  const ColumnFactor* factor() const { return factor_ ? &*factor_ : nullptr; }
  /// Returns the form of the problem that the factor is for.
  const LoadedRegression& problem() const { return problem_; }
  const std::vector<std::string>& notes() const { return notes_; }

  /// Returns what makes a plain run of LSMR end as soon as a factor has been built.
  LsmrControl plain_control();

private:
  struct SketchPlan {
    SparseSignSketch sketch;
    double time = HUGE_VAL;
  };

  /// How much is known of the sparse normal equations.
  enum class Stage { guessed, counted, estimated, analysed };

  double size() const { return static_cast<double>(problem_.columns.whole_size()); }
  double height() const { return static_cast<double>(problem_.rows.whole_size()); }
  double time_of_pass() const;
  SketchPlan plan_sketch() const;
  double time_of_dense_cholesky() const;
  double time_of_sparse_cholesky(const FactorSize& factor, double products) const;
  double time_of_unformed_cholesky(double products) const;

  void build(Preconditioner kind);
  void learn_sparse_cost(double limit);
  bool has_room(double bytes) const;
  bool try_to_build(Index iterations, double remaining);
  bool consider(Index iterations, double remaining);

  RegressionSource& source_;
  LoadedRegression problem_;
  const ResolvedOptions& options_;
  Machine machine_;
  bool is_free_ = false;
  bool is_dense_ = false;
  double entries_ = 0;
  double pass_ = 0;
  SketchPlan plan_;
  double cholesky_time_ = HUGE_VAL;
  Stage stage_ = Stage::guessed;
  std::optional<SparseNormalEquations> sparse_;
  RateEstimate rate_;
  std::optional<ColumnFactor> factor_;
  std::vector<std::string> notes_;
};

}  // namespace thalweg::detail

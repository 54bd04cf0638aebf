// Decides by probing whether a point is a minimum, in a way that does not depend on the units of f,
// on its offset, or on the units of any variable.
#pragma once

#include <string>

#include "optimize/probes/local_model.hpp"
#include "optimize/probes/value_probes.hpp"

namespace thalweg::detail {

/// What an examination may do, and why it is held.
struct Inquiry {
  /// The relative error of the arithmetic in f and its gradient.
  double precision = 0;
  /// The share of its travel to within which a variable must be stationary.
  double share = 0;
  /// Whether an earlier examination has failed, so that the scales have had their chance.
  bool is_repeat = false;
  /// The number of earlier findings with `is_creep`.
  int creeps = 0;
  /// Whether the whole Hessian is worth its cost, where the point seems right and where not.
  bool whole_if_sound = false;
  bool whole_if_doubtful = false;
  /// Whether the method can make no more progress.
  bool is_at_floor = false;
  /// Whether Newton's step of the model may be tried.
  bool may_step = false;
};

struct Finding {
  enum class Kind {
    /// Every variable is within its tolerance.
    minimum,
    /// x is as close to a minimum as the noise in f or in its gradient allows.
    rounding,
    /// The neighbourhood's trial is a better point.
    better_point,
    /// x is stationary, but f falls without end beside it.
    unbounded,
    /// A variable misses its tolerance, but by little: all are right to about three digits.
    near,
    unsettled,
  };
  using enum Kind;

  Kind kind = unsettled;
  /// The largest factor by which a variable misses its tolerance.
  Worst miss{};
  std::string warning{};
  /// Whether the better point lies along a valley that is too narrow for the model to measure.
  bool is_creep = false;
};

class Examination {
public:
  Examination(Neighbourhood& around, const Inquiry& inquiry);

  /// Applies the default test of minimize().
  Finding judge();

  /// For a point that has met the caller's own tolerance, returns a warning if it is plainly no
  /// minimum, and otherwise nothing.
  std::string objection();

  /// The model is made when it is first needed.
  LocalModel& model();
  bool has_model() const { return model_.has_value(); }

private:
  enum class Valley { none, falls, unknown };

  /// An error of this share of a variable's size leaves about three digits right.
  static constexpr double three_digits = 1e-3;

  Items tolerances(double of_travel, double of_size) const;
  bool may_vanish(Index i) const;
  void widen_vanishing();
  Finding judge_by_model(std::optional<Index> idle_variable);
  Items negligible_items();
  bool try_zeros(const Items& distances, double share_left);
  bool try_newton_step();
  bool try_downhill();
  bool is_explained_by_noise(bool is_on_plateau);

  // These are in acceptance.cpp.
  static Finding as_unbounded();
  Finding accept(Finding::Kind kind, std::optional<Index> idle_variable);
  WalkEnd leave_saddle();
  Valley probe_valleys();
  Items sizes() const;
  Worst plain_error();

  Neighbourhood& around_;
  Inquiry inquiry_;
  Items tolerances_;
  BackwardError backward_;
  std::optional<LocalModel> model_;
};

}  // namespace thalweg::detail

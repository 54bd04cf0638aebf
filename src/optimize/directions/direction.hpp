// Search directions: the d of x <- x + t d.
#pragma once

#include <memory>

#include "base/interface.hpp"
#include "optimize/directions/hessian_preconditioner.hpp"
#include "options/resolved_options.hpp"
#include "space/staging_buffer.hpp"
#include "thalweg/objective.hpp"

namespace thalweg::detail {

/// Measures of a step s, along which the gradient changed by y, to g.
struct Move {
  double length = 0;
  /// The norm of x before the step.
  double x_norm = 0;
  double s_y = 0;
  double s_g = 0;
};

/// Whether a direction has the length of the step to take, as Newton's has.
enum class Length { natural, arbitrary };

class Direction : public Interface {
public:
  /// Returns the point that the next step starts from, or null for `current`. `previous` is the
  /// iterate before that, if there was one.
  virtual const Point* origin(const Point& /*previous*/, const Point& /*current*/) {
    return nullptr;
  }

  /// Sets the direction d, which on entry holds the previous one. The preconditioner is already at
  /// `from`.
  virtual Length aim(const Point& from, Vector& d) = 0;

  /// Updates the method's memory after a step between two iterates.
  virtual void moved(const Point& /*from*/, const Point& /*to*/, const Move& /*move*/) {}

  /// Restarts, so that the next direction is the scaled gradient's. Returns false if it was that
  /// already.
  virtual bool forget() { return false; }
};

/// What a direction is made from. All of it outlives the direction.
struct DirectionContext {
  Problem& problem;
  HessianPreconditioner& preconditioner;
  const ResolvedOptions& options;
  bool has_penalty;
};

/// Each direction's file defines this for the method that names it in the table of methods.
template <Method Name>
std::unique_ptr<Direction> make_direction(const DirectionContext& context);

template <class T>
class CallersDirection final : public Direction {
public:
  CallersDirection(Space& space, const CustomDirection<T>& custom, Memory memory)
      : custom_(custom), staging_(space, memory) {}

  Length aim(const Point& from, Vector& d) override {
    custom_.direction(staging_.in(from.x), staging_.in(from.gradient, 1), staging_.out(d));
    staging_.collect(d);
    return Length::natural;
  }

private:
  const CustomDirection<T>& custom_;
  StagingBuffer<T> staging_;
};

}  // namespace thalweg::detail

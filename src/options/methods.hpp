// The table of methods: the name of each, the problems that it serves, and how it behaves.
#pragma once

#include <array>
#include <optional>

#include "options/table.hpp"
#include "thalweg/result.hpp"

namespace thalweg::detail {

/// The properties that a method can have, as bits.
namespace trait {
enum : unsigned {
  /// It accepts a penalty or bounds.
  penalty = 1U << 0U,
  /// It is Nesterov's accelerated method, with that method's theory and choice of step rules.
  accelerated = 1U << 1U,
  /// A step length t is acceptable if 1/t bounds the curvature.
  curvature_bound = 1U << 2U,
  /// Its direction has the length of the step to take, so the first trial is t = 1.
  unit_step = 1U << 3U,
  /// Its default line search enforces the strong Wolfe conditions.
  wolfe = 1U << 4U,
  /// The objective is expected to rise in many iterations.
  non_monotone = 1U << 5U,
  /// It scales the columns by itself, and takes no preconditioner.
  self_scaling = 1U << 6U,
  /// It accepts Options::normalize.
  normalize = 1U << 7U,
};
}  // namespace trait

struct MethodRow {
  Method method;
  std::string_view name;
  /// The method whose make_direction() gives the search direction. It is `custom` if the direction
  /// comes from the caller, and empty for a method with a driver of its own and no step rule.
  std::optional<Method> direction{};
  unsigned traits = 0;
  /// If set, the only kind of problem that the method solves.
  std::optional<Task> only_for{};

  constexpr bool serves(Task task) const { return only_for.value_or(task) == task; }
};

/// The rows are in the order of the enumerators.
inline constexpr auto method_table = [] {
  using enum Method;
  return std::to_array<MethodRow>({
      {automatic, "auto"},
      {steepest, "steepest", steepest, trait::normalize},
      {cg, "cg", cg, trait::wolfe},
      {nesterov, "nesterov", nesterov, trait::accelerated | trait::curvature_bound},
      {lbfgs, "lbfgs", lbfgs, trait::unit_step | trait::wolfe},
      {newton, "newton", newton, trait::unit_step},
      {proximal, "proximal", steepest, trait::penalty | trait::curvature_bound},
      {fista, "fista", nesterov, trait::penalty | trait::accelerated | trait::curvature_bound},
      {subgradient, "subgradient", steepest,
       trait::penalty | trait::non_monotone | trait::normalize},
      {stochastic, "stochastic", steepest, trait::penalty | trait::non_monotone},
      {lsmr, "lsmr", {}, 0, Task::lstsq},
      {cgls, "cgls", cg, 0, Task::lstsq},
      {qr, "qr", {}, trait::self_scaling, Task::lstsq},
      {gauss_newton, "gauss-newton", custom, trait::unit_step | trait::self_scaling, Task::fit},
      {lm, "lm", {}, trait::penalty | trait::self_scaling, Task::fit},
      {custom, "custom", custom, trait::unit_step},
  });
}();
static_assert(is_in_order(method_table, &MethodRow::method));

/// Throws InvalidInput for an unknown method.
inline const MethodRow& row_of(Method method) { return row_at(method_table, method, "method"); }

inline bool has_trait(Method method, unsigned trait) {
  return (row_of(method).traits & trait) != 0;
}

}  // namespace thalweg::detail

#include "api/objective_checks.hpp"

#include <algorithm>
#include <limits>

#include "api/argument_checks.hpp"
#include "base/number_checks.hpp"

namespace thalweg::detail {
namespace {

/// Up to this size, a diagonal that is not given is found from a product for each variable.
constexpr Index largest_probed_diagonal = 1000;

int count_of(std::initializer_list<bool> facts) {
  return static_cast<int>(std::ranges::count(facts, true));
}

void check_length(std::string_view name, Index length, Index size) {
  if (length != size) {
    throw InvalidInput(fmt::format("{} is for {} variables, but x has {}", name, length, size));
  }
}

template <class T>
void check_source(const Objective<T>& f, Index size, const Partition* partition) {
  const bool has_value = f.value || f.value_and_gradient;
  const bool has_callbacks = has_value || f.gradient || f.hessian || f.hessian_diagonal ||
                             f.hessian_product || f.batch_gradient;
  if (count_of({has_callbacks, f.quadratic.has_value(), f.formula.has_value()}) > 1) {
    throw InvalidInput("an objective takes only one of callbacks, a quadratic and a formula");
  }
  const bool lacks_gradient = f.value && !f.gradient && !f.value_and_gradient;
  if (partition != nullptr && (f.formula || f.hessian || lacks_gradient)) {
    throw InvalidInput(
        "over ranks, an objective is a quadratic, or callbacks that give the gradient; its Hessian "
        "is given by products");
  }
  if (f.quadratic) {
    check_square(f.quadratic->matrix, "the matrix", partition);
    check_length("the matrix", f.quadratic->matrix.rows(), size);
    at_least("the size of c", std::abs(f.quadratic->c), 0);
  } else if (f.formula) {
    check_length("the formula", std::ssize(f.formula->variables()), size);
  } else if (!has_value) {
    throw InvalidInput("an objective needs value, value_and_gradient, a quadratic or a formula");
  }
  if (f.terms < 0 || (f.terms > 0) != static_cast<bool>(f.batch_gradient)) {
    throw InvalidInput("a mean of terms needs both batch_gradient and a number of terms above 0");
  }
}

template <class T>
void check_penalty(const Penalty<T>& penalty) {
  at_least("the l1 weight", penalty.l1, 0);
  const bool has_box = !penalty.lower.empty() || !penalty.upper.empty();
  if (penalty.proximal && (has_box || penalty.l1 > 0)) {
    throw InvalidInput("a proximal map of your own cannot be combined with l1 or bounds");
  }
}

template <class T>
void check_custom_direction(const CustomDirection<T>& custom, Index size,
                            const Partition* partition) {
  if (count_of({!custom.diagonal.empty(), custom.matrix.has_value(),
                static_cast<bool>(custom.scale), static_cast<bool>(custom.direction)}) > 1) {
    throw InvalidInput("a CustomDirection takes only one of diagonal, matrix, scale and direction");
  }
  if (!custom.diagonal.empty()) {
    check_length("the diagonal scaling", std::ssize(custom.diagonal), size);
  }
  for (const T item : custom.diagonal) {
    positive("each item of the diagonal scaling", item);
  }
  if (custom.matrix) {
    check_square(*custom.matrix, "the scaling matrix", partition);
    check_length("the scaling matrix", custom.matrix->rows(), size);
  }
}

/// Encodes which functions are given. That decides which calls a run makes, so ranks must agree on
/// it.
template <class T>
double fingerprint_of(const Objective<T>& f, const CustomDirection<T>& custom) {
  auto fingerprint = static_cast<double>(f.terms);
  for (const bool is_given :
       {static_cast<bool>(f.value), static_cast<bool>(f.gradient),
        static_cast<bool>(f.value_and_gradient), static_cast<bool>(f.penalty.proximal),
        static_cast<bool>(custom.scale), custom.matrix.has_value()}) {
    fingerprint = 2 * fingerprint + (is_given ? 1 : 0);
  }
  return fingerprint;
}

}  // namespace

template <class T>
ProblemTraits checked_traits(const Objective<T>& objective, const CustomDirection<T>& custom,
                             Index size, const Partition* partition) {
  check_source(objective, size, partition);
  const Penalty<T>& penalty = objective.penalty;
  check_penalty(penalty);
  check_custom_direction(custom, size, partition);
  const bool gives_diagonal = objective.quadratic ? has_diagonal(objective.quadratic->matrix)
                                                  : objective.hessian_diagonal || objective.hessian;
  return {
      .task = Task::minimize,
      .size = partition != nullptr ? partition->total() : size,
      .single_precision = std::is_same_v<T, float>,
      .is_quadratic = objective.quadratic.has_value(),
      .has_diagonal = gives_diagonal || (partition == nullptr && size <= largest_probed_diagonal),
      .has_hessian = static_cast<bool>(objective.hessian),
      .has_hessian_product = static_cast<bool>(objective.hessian_product),
      .has_penalty =
          penalty.l1 > 0 || !penalty.lower.empty() || !penalty.upper.empty() || penalty.proximal,
      .has_terms = objective.terms > 0,
      .has_custom_preconditioner = !custom.diagonal.empty() || custom.matrix || custom.scale,
      .has_custom_direction = static_cast<bool>(custom.direction),
      .fingerprint = fingerprint_of(objective, custom)};
}

template ProblemTraits checked_traits(const Objective<float>&, const CustomDirection<float>&, Index,
                                      const Partition*);
template ProblemTraits checked_traits(const Objective<double>&, const CustomDirection<double>&,
                                      Index, const Partition*);

}  // namespace thalweg::detail

// Options and results by name, for the languages that have no C++ structs.
#pragma once

#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "thalweg/lstsq.hpp"

namespace thalweg::detail {

/// A flag is 0 or 1, and a choice is its name.
using NamedValue = std::variant<double, std::string>;

/// Options, and the terms of a Regression.
struct NamedOptions {
  Options options;
  Regression<double> terms;

  /// Text will do for a number. Throws InvalidInput for an unknown name or an unfit value.
  void set(std::string_view name, const NamedValue& value);

  /// For a call with no use for the terms, but perhaps for l1. Throws InvalidInput if one is set.
  const Options& without_terms(bool takes_l1 = false) const;

  template <class T>
  Regression<T> regression(VectorView<const T> weights) const {
    return {weights, terms.intercept, terms.ridge, terms.l1, terms.nonnegative, terms.full_rank};
  }
};

/// What is not known is NaN, or empty text.
std::vector<std::pair<std::string_view, NamedValue>> named_fields(const Result& result);

/// A stack of `count` members whose values follow those of `first`.
template <class T>
Matrix<T> followed_by_others(const Matrix<T>& first, Index count);

}  // namespace thalweg::detail

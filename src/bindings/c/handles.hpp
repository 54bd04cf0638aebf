// What the C API's handles hold, and the wrappers that turn exceptions into error codes.
#pragma once

#include <functional>

#include "options/option_table.hpp"
#include "options/result_fields.hpp"
#include "thalweg/thalweg.h"
#include "thalweg/thalweg.hpp"

struct thalweg_options : thalweg::detail::NamedOptions {};

struct thalweg_matrix {
  std::variant<thalweg::Matrix<float>, thalweg::Matrix<double>> matrix;
};

struct thalweg_model {
  thalweg::Model model;
};

struct thalweg_result {
  explicit thalweg_result(thalweg::Result own);
  explicit thalweg_result(thalweg::BatchResult all) : thalweg_result(all.summary) {
    result.standard_errors = all.standard_errors;
    batch = std::move(all);
  }

  thalweg::Result result;
  thalweg::detail::Fields fields;
  thalweg::BatchResult batch;
};

namespace thalweg::detail::c {

/// Runs the call. If it throws, this returns the error code and keeps the message for
/// thalweg_last_error().
thalweg_error guarded(const std::function<void()>& call) noexcept;

/// Throws unless the caller's function has returned 0.
void check_callback(int returned);

/// Returns the pointer. Throws InvalidInput, calling it `name`, if it is null.
template <class Item>
Item* needed(Item* pointer, const char* name) {
  if (pointer == nullptr) {
    throw InvalidInput(std::string(name) + " is a null pointer");
  }
  return pointer;
}

/// Returns the matrix of a handle. Throws InvalidInput, calling it `name`, if it is null or float.
const Matrix<double>& in_double(const thalweg_matrix* matrix, const char* name);

/// Views an array of components. Throws InvalidInput if it is null or its length is negative.
std::span<const int> components_of(const int* items, Index count);

/// Wraps what make() returns in a new handle and stores that in `place`, or null on an error.
template <class Handle, class Make>
thalweg_error create(Handle** place, const Make& make) {
  return guarded([&] {
    *needed(place, "the place for the handle") = nullptr;
    *place = new Handle{make()};
  });
}

/// Does the same for the result of run(), but `place` may be null if the caller does not want it.
template <class Run>
thalweg_error report(thalweg_result** place, const Run& run) {
  thalweg_result* unwanted = nullptr;
  const thalweg_error error = create(place != nullptr ? place : &unwanted, run);
  delete unwanted;
  return error;
}

inline const NamedOptions& given_or_default(const thalweg_options* options) {
  static const NamedOptions defaults;
  return options != nullptr ? *options : defaults;
}

}  // namespace thalweg::detail::c

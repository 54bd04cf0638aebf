// The C API's errors, options and results.
#include "bindings/c/handles.hpp"

#include <cmath>

#include "base/failure.hpp"

namespace thalweg::detail::c {
namespace {

thread_local std::string last_error;

template <class Value>
const Value* field_of(const thalweg_result* result, const char* name) {
  if (result == nullptr || name == nullptr) {
    return nullptr;
  }
  for (const auto& [known, value] : result->fields) {
    if (known == name) {
      return std::get_if<Value>(&value);
    }
  }
  return nullptr;
}

std::optional<Matrix<double>> if_given(const thalweg_matrix* matrix, const char* name) {
  return matrix != nullptr ? std::optional(in_double(matrix, name)) : std::nullopt;
}

}  // namespace

thalweg_error guarded(const std::function<void()>& call) noexcept try {
  try {
    call();
    return THALWEG_OK;
  } catch (...) {
    Failure failure = Failure::of(std::current_exception());
    last_error = std::move(failure.message);
    switch (failure.kind) {
      case Failure::invalid_input:
        return THALWEG_INVALID_INPUT;
      case Failure::out_of_memory:
        return THALWEG_OUT_OF_MEMORY;
      case Failure::device:
        return THALWEG_DEVICE_ERROR;
      case Failure::resource:
        return THALWEG_RESOURCE_ERROR;
      default:
        return THALWEG_CALLBACK_FAILED;
    }
  }
} catch (...) {
  // There was no memory for the message.
  last_error.clear();
  return THALWEG_OUT_OF_MEMORY;
}

void check_callback(int returned) {
  if (returned != 0) {
    throw Error("a callback returned " + std::to_string(returned));
  }
}

const Matrix<double>& in_double(const thalweg_matrix* matrix, const char* name) {
  if (const auto* const typed = std::get_if<Matrix<double>>(&needed(matrix, name)->matrix)) {
    return *typed;
  }
  throw InvalidInput(std::string(name) + " must be given in double");
}

std::span<const int> components_of(const int* items, Index count) {
  if (count < 0) {
    throw InvalidInput("components has a negative length");
  }
  return {count > 0 ? needed(items, "components") : items, static_cast<std::size_t>(count)};
}

}  // namespace thalweg::detail::c

using namespace thalweg::detail::c;

thalweg_result::thalweg_result(thalweg::Result own)
    : result(std::move(own)), fields(thalweg::detail::scalar_fields(result)) {
  std::string notes;
  for (const std::string& note : result.notes) {
    notes += (notes.empty() ? "" : "\n") + note;
  }
  fields.emplace_back("notes", std::move(notes));
  if (const auto& statistics = result.preconditioner_statistics) {
    for (const auto& [name, value] : thalweg::detail::statistics_fields(*statistics)) {
      fields.emplace_back("preconditioner_" + name, value);
    }
  }
}

const char* thalweg_version() { return thalweg::version().data(); }

const char* thalweg_last_error() { return last_error.c_str(); }

thalweg_error thalweg_options_create(thalweg_options** options) {
  return create(options, [] { return thalweg::detail::NamedOptions{}; });
}

void thalweg_options_destroy(thalweg_options* options) { delete options; }

thalweg_error thalweg_options_set(thalweg_options* options, const char* name, const char* value) {
  return guarded([&] {
    needed(options, "options")->set(needed(name, "name"), std::string(needed(value, "value")));
  });
}

thalweg_error thalweg_options_set_number(thalweg_options* options, const char* name, double value) {
  return guarded([&] { needed(options, "options")->set(needed(name, "name"), value); });
}

thalweg_error thalweg_options_set_communicator(thalweg_options* options, int handle) {
  return guarded([&] { needed(options, "options")->communicator = thalweg::Communicator{handle}; });
}

thalweg_error thalweg_options_set_stream(thalweg_options* options, void* stream) {
  return guarded(
      [&] { needed(options, "options")->stream = static_cast<thalweg::Stream>(stream); });
}

thalweg_error thalweg_options_set_null_space(thalweg_options* options,
                                             const thalweg_matrix* basis) {
  return guarded([&] {
    std::optional<thalweg::NullSpace>& null_space = needed(options, "options")->null_space;
    if (basis == nullptr) {
      null_space.reset();
    } else {
      null_space = thalweg::NullSpace{in_double(basis, "a null space")};
    }
  });
}

thalweg_error thalweg_options_set_near_null_space(thalweg_options* options,
                                                  const thalweg_matrix* vectors) {
  return guarded([&] {
    needed(options, "options")->near_null_space = if_given(vectors, "a near-null space");
  });
}

thalweg_error thalweg_options_set_coordinates(thalweg_options* options,
                                              const thalweg_matrix* coordinates) {
  return guarded([&] {
    needed(options, "options")->coordinates = if_given(coordinates, "the matrix of coordinates");
  });
}

thalweg_error thalweg_options_set_components(thalweg_options* options, int64_t count,
                                             const int* components) {
  return guarded([&] {
    const std::span<const int> given = components_of(components, count);
    needed(options, "options")->components.assign(given.begin(), given.end());
  });
}

thalweg_error thalweg_options_set_callback(thalweg_options* options, thalweg_progress callback,
                                           void* user) {
  const auto show = [=](const thalweg::Progress& now) {
    return callback(user, now.number, now.objective, now.gradient_norm) == 0
               ? thalweg::Action::proceed
               : thalweg::Action::stop;
  };
  return guarded([&] {
    needed(options, "options")->callback = callback != nullptr ? show : thalweg::Callback();
  });
}

int thalweg_result_converged(const thalweg_result* result) {
  return result != nullptr && result->result.converged() ? 1 : 0;
}

const char* thalweg_result_text(const thalweg_result* result, const char* name) {
  const auto* const text = field_of<std::string>(result, name);
  return text != nullptr ? text->c_str() : nullptr;
}

double thalweg_result_number(const thalweg_result* result, const char* name) {
  if (const auto* const count = field_of<thalweg::Index>(result, name)) {
    return static_cast<double>(*count);
  }
  if (const auto* const flag = field_of<bool>(result, name)) {
    return *flag ? 1 : 0;
  }
  const auto* const number = field_of<double>(result, name);
  return number != nullptr ? *number : std::nan("");
}

double thalweg_result_standard_error(const thalweg_result* result, int64_t k) {
  const bool is_known =
      result != nullptr && k >= 0 && k < std::ssize(result->result.standard_errors);
  return is_known ? result->result.standard_errors[k] : std::nan("");
}

int64_t thalweg_result_members(const thalweg_result* result) {
  return result != nullptr ? std::ssize(result->batch.members) : 0;
}

thalweg_error thalweg_result_member(const thalweg_result* result, int64_t k,
                                    thalweg_result** member) {
  return create(member, [&] { return needed(result, "result")->batch[k]; });
}

void thalweg_result_destroy(thalweg_result* result) { delete result; }

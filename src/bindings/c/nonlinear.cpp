// The C API's minimisation and fits.
#include <sstream>

#include "bindings/c/handles.hpp"

namespace thalweg::detail::c {
namespace {

std::vector<double> bounds_of(const double* bounds, Index size) {
  return bounds != nullptr && size > 0 ? std::vector(bounds, bounds + size) : std::vector<double>();
}

/// Separated by commas or blanks.
std::vector<std::string> names_in(std::string list) {
  std::ranges::replace(list, ',', ' ');
  std::istringstream words(list);
  std::vector<std::string> names;
  for (std::string name; words >> name;) {
    names.push_back(name);
  }
  return names;
}

Index size_of(const thalweg_model* model) {
  return std::ssize(needed(model, "the model")->model.parameters());
}

}  // namespace
}  // namespace thalweg::detail::c

using namespace thalweg;
using namespace thalweg::detail::c;

thalweg_error thalweg_minimize(int64_t size, thalweg_objective objective, int gives_gradient,
                               void* user, const double* lower, const double* upper, double* x,
                               const thalweg_options* options, thalweg_result** result) {
  return report(result, [&] {
    const detail::NamedOptions& named = given_or_default(options);
    const auto evaluate = [user, call = needed(objective, "the objective")](
                              std::span<const double> at, std::span<double> gradient) {
      double value = 0;
      check_callback(call(user, at.data(), &value, gradient.data()));
      return value;
    };
    Objective<double> f{.value = [&](std::span<const double> at) { return evaluate(at, {}); }};
    if (gives_gradient != 0) {
      f.value_and_gradient = evaluate;
    }
    f.penalty = {named.l1, bounds_of(lower, size), bounds_of(upper, size)};
    return minimize(f, {x, size}, named.without_terms(true));
  });
}

thalweg_error thalweg_fit(int64_t count, int64_t size, thalweg_function residuals,
                          thalweg_function jacobian, void* user, const double* lower,
                          const double* upper, double* x, const thalweg_options* options,
                          thalweg_result** result) {
  return report(result, [&] {
    Residuals<double> f{
        .count = count, .lower = bounds_of(lower, size), .upper = bounds_of(upper, size)};
    f.evaluate = [user, call = needed(residuals, "the residuals")](std::span<const double> at,
                                                                   std::span<double> values) {
      check_callback(call(user, at.data(), values.data()));
    };
    std::vector<double> entries;
    if (jacobian != nullptr) {
      f.jacobian = [&](std::span<const double> at) -> Matrix<double> {
        entries.resize(count * size);
        check_callback(jacobian(user, at.data(), entries.data()));
        return Dense<double>{count, size, entries, Layout::column_major};
      };
    }
    return fit(f, {x, size}, given_or_default(options).without_terms());
  });
}

thalweg_error thalweg_model_create(const char* text, const char* parameter_names,
                                   const char* column_names, int64_t rows, const double* data,
                                   thalweg_model** model) {
  return create(model, [&] {
    if (rows < 1) {
      throw InvalidInput("a model needs at least one row of data");
    }
    Table table;
    for (const std::string& name : names_in(needed(column_names, "column_names"))) {
      const double* const first = needed(data, "data") + std::ssize(table.columns) * rows;
      table.columns.push_back({name, {first, first + rows}});
    }
    return Model(needed(text, "text"), table, names_in(needed(parameter_names, "parameter_names")));
  });
}

void thalweg_model_destroy(thalweg_model* model) { delete model; }

thalweg_error thalweg_fit_model(const thalweg_model* model, const double* lower,
                                const double* upper, double* x, const thalweg_options* options,
                                thalweg_result** result) {
  return report(result, [&] {
    const Index size = size_of(model);
    const Residuals<double> f{
        .model = model->model, .lower = bounds_of(lower, size), .upper = bounds_of(upper, size)};
    return fit(f, {x, size}, given_or_default(options).without_terms());
  });
}

thalweg_error thalweg_fit_batch(const thalweg_model* model, int64_t count, const int64_t* offsets,
                                const double* lower, const double* upper, double* x,
                                const thalweg_options* options, thalweg_result** result) {
  return report(result, [&] {
    const Index size = size_of(model);
    if (count < 0) {
      throw InvalidInput("a batch cannot have " + std::to_string(count) + " members");
    }
    return fit_batch({.model = model->model,
                      .offsets = {needed(offsets, "offsets"), static_cast<std::size_t>(count + 1)},
                      .lower = bounds_of(lower, size),
                      .upper = bounds_of(upper, size)},
                     {x, count * size}, given_or_default(options).without_terms());
  });
}

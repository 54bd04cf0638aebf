#include "bindings/named.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "api/devices.hpp"
#include "base/tokens.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {
namespace {

const std::string& text_of(const NamedValue& value) {
  if (const auto* const text = std::get_if<std::string>(&value)) {
    return *text;
  }
  throw InvalidInput("it takes a name, not a number");
}

double number_of(const NamedValue& value) {
  if (const auto* const number = std::get_if<double>(&value)) {
    return *number;
  }
  if (const std::optional<double> number = parse_real(text_of(value))) {
    return *number;
  }
  throw InvalidInput(quote(text_of(value)) + " is not a number");
}

void take(const NamedValue& value, double& field) { field = number_of(value); }
void take(const NamedValue& value, Method& field) { field = parse_method(text_of(value)); }
void take(const NamedValue& value, Step& field) { field = parse_step(text_of(value)); }
void take(const NamedValue& value, Preconditioner& field) {
  field = parse_preconditioner(text_of(value));
}
void take(const NamedValue& value, Device& field) { field = parse_device(text_of(value)); }

void take(const NamedValue& value, Precision& field) { field = parse_precision(text_of(value)); }
void take(const NamedValue& value, std::vector<Device>& field) {
  field = parse_devices(text_of(value));
}

template <std::integral Whole>
void take(const NamedValue& value, Whole& field) {
  const double number = number_of(value);
  const double largest = std::min(static_cast<double>(std::numeric_limits<Whole>::max()), 0x1p62);
  if (number < 0 || number > largest || number != std::floor(number)) {
    throw InvalidInput(
        fmt::format("it must be a whole number from 0 to {}, not {}", largest, number));
  }
  field = static_cast<Whole>(number);
}

template <class Field>
void take(const NamedValue& value, std::optional<Field>& field) {
  Field taken{};
  take(value, taken);
  field = taken;
}

/// Calls visit(name, field) for each.
template <class Visit>
void for_each_field(Options& o, Regression<double>& terms, const Visit& visit) {
#define THALWEG_FIELD(owner, name) visit(#name, (owner).name)
  THALWEG_FIELD(o, method);
  THALWEG_FIELD(o, step);
  THALWEG_FIELD(o, step_size);
  THALWEG_FIELD(o, armijo);
  THALWEG_FIELD(o, shrink);
  THALWEG_FIELD(o, curvature);
  THALWEG_FIELD(o, decay);
  THALWEG_FIELD(o, lipschitz);
  THALWEG_FIELD(o, strong_convexity);
  THALWEG_FIELD(o, preconditioner);
  THALWEG_FIELD(o, block_size);
  THALWEG_FIELD(o, float_preconditioner);
  THALWEG_FIELD(o, precision);
  THALWEG_FIELD(o, single_reduction);
  THALWEG_FIELD(o, normalize);
  THALWEG_FIELD(o, pairs);
  THALWEG_FIELD(o, batch_size);
  THALWEG_FIELD(o, seed);
  THALWEG_FIELD(o, rtol);
  THALWEG_FIELD(o, atol);
  THALWEG_FIELD(o, ftol);
  THALWEG_FIELD(o, ftol_relative);
  THALWEG_FIELD(o, ftol_guarded);
  THALWEG_FIELD(o, xtol);
  THALWEG_FIELD(o, xtol_relative);
  THALWEG_FIELD(o, xtol_guarded);
  THALWEG_FIELD(o, max_iterations);
  THALWEG_FIELD(o, max_seconds);
  THALWEG_FIELD(o, device);
  THALWEG_FIELD(o, devices);
  THALWEG_FIELD(o, threads);
  THALWEG_FIELD(o, spectrum);
  THALWEG_FIELD(o, history);
  THALWEG_FIELD(terms, intercept);
  THALWEG_FIELD(terms, ridge);
  THALWEG_FIELD(terms, l1);
  THALWEG_FIELD(terms, nonnegative);
  THALWEG_FIELD(terms, full_rank);
#undef THALWEG_FIELD
}

}  // namespace

void NamedOptions::set(std::string_view name, const NamedValue& value) {
  std::string spelled(name);
  std::ranges::replace(spelled, '-', '_');
  bool is_known = false;
  std::string choices;
  try {
    for_each_field(options, terms, [&](std::string_view known, auto& field) {
      choices += fmt::format("{}{}", choices.empty() ? "" : ", ", known);
      if (known == spelled) {
        is_known = true;
        take(value, field);
      }
    });
  } catch (const InvalidInput& error) {
    throw InvalidInput(fmt::format("the option {}: {}", name, error.what()));
  }
  if (!is_known) {
    throw InvalidInput(fmt::format("unknown option {}; the choices are {}", quote(name), choices));
  }
}

const Options& NamedOptions::without_terms(bool takes_l1) const {
  if (terms.intercept || terms.ridge != 0 || terms.nonnegative || terms.full_rank ||
      (terms.l1 != 0 && !takes_l1)) {
    throw InvalidInput(
        "intercept, ridge, nonnegative and full_rank are for one lstsq, and l1 for that or "
        "minimize");
  }
  return options;
}

std::vector<std::pair<std::string_view, NamedValue>> named_fields(const Result& result) {
  const double unknown = std::nan("");
  return {{"status", std::string(to_string(result.status))},
          {"stopped_by", std::string(to_string(result.stopped_by))},
          {"message", result.message},
          {"warning", result.warning},
          {"method", std::string(to_string(result.method))},
          {"step", std::string(to_string(result.step))},
          {"preconditioner", std::string(to_string(result.preconditioner))},
          {"precision", std::string(to_string(result.precision))},
          {"device", to_string(result.device)},
          {"iterations", static_cast<double>(result.iterations)},
          {"objective", result.objective},
          {"gradient_norm", result.gradient_norm},
          {"residual_norm", result.residual_norm},
          {"relative_residual", result.relative_residual},
          {"error_estimate", result.error_estimate.value_or(unknown)},
          {"condition", result.spectrum ? result.spectrum->condition() : unknown},
          {"rank", result.rank ? static_cast<double>(*result.rank) : unknown},
          {"values", static_cast<double>(result.evaluations.values)},
          {"gradients", static_cast<double>(result.evaluations.gradients)},
          {"hessians", static_cast<double>(result.evaluations.hessians)},
          {"setup_seconds", result.seconds.setup},
          {"solve_seconds", result.seconds.solve}};
}

template <class T>
Matrix<T> followed_by_others(const Matrix<T>& first, Index count) {
  auto form = first.form();
  std::visit(
      [&](auto& stored) {
        if constexpr (requires { stored.values; }) {
          stored.values = {stored.values.data(), stored.values.size() * std::max<Index>(count, 0)};
        }
      },
      form);
  return {std::move(form), std::make_shared<const Matrix<T>>(first)};
}

template Matrix<float> followed_by_others(const Matrix<float>&, Index);
template Matrix<double> followed_by_others(const Matrix<double>&, Index);

}  // namespace thalweg::detail

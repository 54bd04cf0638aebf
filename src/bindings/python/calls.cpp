#include "bindings/python/calls.hpp"

#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/variant.h>
#include <nanobind/stl/vector.h>

#include "options/result_fields.hpp"

namespace thalweg::python {
namespace {

nb::tuple row_of(const Iteration& step) {
  return nb::make_tuple(step.number, step.objective, step.gradient_norm, step.residual_norm,
                        step.relative_residual, step.step_size);
}

Matrix<double> matrix_of(nb::handle value) {
  return std::get<Matrix<double>>(nb::cast<AnyMatrix>(value).typed);
}

}  // namespace

Call::Call(const nb::dict& options) {
  for (const auto [key, value] : options) {
    const auto name = nb::cast<std::string>(key);
    if (name == "callback") {
      named_.callback = [held = hold(nb::borrow(value))](const Progress& progress) {
        const std::vector<double> x = progress.x();
        const nb::gil_scoped_acquire gil;
        const nb::object stops = (*held)(row_of(progress), copy_to_numpy<double>(x));
        return nb::cast<bool>(stops) ? Action::stop : Action::proceed;
      };
    } else if (name == "null_space" && nb::isinstance<AnyMatrix>(value)) {
      named_.null_space = NullSpace{matrix_of(value)};
    } else if (name == "near_null_space") {
      named_.near_null_space = matrix_of(value);
    } else if (name == "coordinates") {
      named_.coordinates = matrix_of(value);
    } else if (name == "components") {
      const auto given = nb::cast<Components>(value);
      named_.components.assign(given.data(), given.data() + given.size());
    } else if (name == "communicator") {
      const auto [handle, agree] = nb::cast<std::pair<int, nb::object>>(value);
      named_.communicator = Communicator{handle};
      agree_ = hold(agree);
    } else if (nb::isinstance<nb::str>(value)) {
      named_.set(name, nb::cast<std::string>(value));
    } else {
      named_.set(name, nb::cast<double>(value));
    }
  }
  named_.interrupt = [this] { return look_for_signals(); };
}

/// Python runs handlers in its main thread alone, and taking the GIL may be slow.
bool Call::look_for_signals() {
  using namespace std::chrono_literals;
  if (is_interrupted_ || std::this_thread::get_id() != caller_ ||
      std::chrono::steady_clock::now() < next_look_) {
    return is_interrupted_;
  }
  const nb::gil_scoped_acquire gil;
  if (PyErr_CheckSignals() != 0) {
    raised_ = std::make_exception_ptr(nb::python_error());
    is_interrupted_ = true;
  }
  next_look_ = std::chrono::steady_clock::now() + 100ms;
  return is_interrupted_;
}

nb::dict fields_of(const Result& result) {
  nb::dict fields;
  fields["scalars"] = nb::cast(detail::scalar_fields(result));
  const auto& statistics = result.preconditioner_statistics;
  fields["statistics"] = statistics ? nb::cast(detail::statistics_fields(*statistics)) : nb::none();
  fields["notes"] = nb::cast(result.notes);
  fields["standard_errors"] = copy_to_numpy<double>(result.standard_errors);
  nb::list history;
  for (const Iteration& step : result.history) {
    history.append(row_of(step));
  }
  fields["history"] = history;
  return fields;
}

nb::dict member_fields_of(const BatchResult& batch) {
  nb::dict fields;
  const auto add = [&](const char* name, const auto& field) {
    std::vector<double> items(batch.members.size());
    std::ranges::transform(batch.members, items.begin(), [&](const Member& member) {
      return static_cast<double>(std::invoke(field, member));
    });
    fields[name] = copy_to_numpy<double>(items);
  };
  add("converged", [](const Member& member) { return member.status == Status::converged; });
  add("iterations", &Member::iterations);
  add("objective", &Member::objective);
  add("residual_norm", &Member::residual_norm);
  add("backward_error", &Member::backward_error);
  fields["warning"] = nb::cast(batch.summary.warning);
  fields["standard_errors"] = copy_to_numpy<double>(batch.standard_errors);
  fields["message"] = nb::cast(batch.summary.message);
  return fields;
}

}  // namespace thalweg::python

// thalweg._native, on which the package is built. _native.pyi has its signatures.
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "bindings/python/calls.hpp"
#include "bindings/python/rows.hpp"

namespace thalweg::python {
namespace {

using Numbers = std::vector<double>;
using Names = std::vector<std::string>;
using Offsets = nb::ndarray<const Index, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

template <class T>
const Matrix<T>& in_type(const AnyMatrix& matrix) {
  if (const auto* const typed = std::get_if<Matrix<T>>(&matrix.typed)) {
    return *typed;
  }
  throw InvalidInput("the matrices must all hold float32, or all float64");
}

class AnySolver {
public:
  AnySolver(const AnyMatrix& matrix, const AnyMatrix* preconditioner, const nb::dict& options)
      : call_(options),
        solver_(std::visit([&](const auto& typed) { return make(typed, preconditioner); },
                           matrix.typed)) {}

  nb::dict solve(const Input& b, const Output& x) {
    const auto turn = take_turn();
    const auto run = [&]<class T>(Solver<T>& typed) {
      const VectorView<const T> given = view_of<const T>(b, "b");
      const VectorView<T> iterate = view_of<T>(x, "x");
      return call_.run([&] { return typed.solve(given, iterate); });
    };
    return fields_of(std::visit(run, solver_));
  }

  void apply_preconditioner(const Input& r, const Output& z) {
    const auto turn = take_turn();
    const auto apply = [&]<class T>(Solver<T>& typed) {
      const VectorView<const T> given = view_of<const T>(r, "r");
      const VectorView<T> out = view_of<T>(z, "out");
      call_.agree();
      const nb::gil_scoped_release released;
      typed.apply_preconditioner(given, out);
    };
    std::visit(apply, solver_);
  }

  void update(const AnyMatrix& matrix, Reuse reuse) {
    const auto turn = take_turn();
    const auto replace = [&]<class T>(Solver<T>& typed) {
      const Matrix<T>& given = in_type<T>(matrix);
      call_.agree();
      const nb::gil_scoped_release released;
      typed.update(given, reuse);
    };
    std::visit(replace, solver_);
  }

private:
  using Typed = std::variant<Solver<float>, Solver<double>>;

  template <class T>
  Typed make(const Matrix<T>& matrix, const AnyMatrix* preconditioner) {
    const Matrix<T>* const inverse =
        preconditioner != nullptr ? &in_type<T>(*preconditioner) : nullptr;
    const Options& options = call_.options();
    return call_.run([&] {
      return inverse != nullptr ? Solver<T>(matrix, *inverse, options) : Solver<T>(matrix, options);
    });
  }

  /// Lasts as long as the call. Waiting with the GIL held could be for ever.
  std::shared_ptr<void> take_turn() {
    if (is_busy_.exchange(true)) {
      throw InvalidInput("a Solver serves one call at a time");
    }
    return {nullptr, [this](void* /*nothing*/) { is_busy_ = false; }};
  }

  Call call_;
  Typed solver_;
  std::atomic<bool> is_busy_ = false;
};

nb::dict run_lstsq(const AnyMatrix& matrix, const Input& b, const std::optional<Input>& weights,
                   const Output& x, const nb::dict& options) {
  Call call(options);
  const auto run = [&]<class T>(const Matrix<T>& typed) {
    const auto row_weights =
        weights ? view_of<const T>(*weights, "weights") : VectorView<const T>();
    const VectorView<const T> given = view_of<const T>(b, "b");
    const VectorView<T> iterate = view_of<T>(x, "x");
    return call.run([&] {
      return lstsq(typed, given, iterate, call.named(), call.named().regression(row_weights));
    });
  };
  return fields_of(std::visit(run, matrix.typed));
}

/// A `count` below 0 stands for one matrix that all members share.
BatchResult run_linear_batch(const AnyMatrix& matrix, Index count, bool is_least_squares,
                             const Input& b, const Output& x, const Numbers& step_sizes,
                             const nb::dict& options) {
  Call call(options);
  const auto run = [&]<class T>(const Matrix<T>& typed) {
    const VectorView<const T> given = view_of<const T>(b, "b");
    const VectorView<T> iterates = view_of<T>(x, "x");
    if (count < 0) {
      return solve_many(typed, given, iterates, call.options(), step_sizes);
    }
    const Stack<T> stack{count, typed};
    return is_least_squares ? lstsq_batch(stack, given, iterates, call.options())
                            : solve_batch(stack, given, iterates, call.options());
  };
  return call.run([&] { return std::visit(run, matrix.typed); });
}

nb::dict run_minimize(Objective<double> objective, const Numbers& lower, const Numbers& upper,
                      const Output& x, const nb::dict& options) {
  Call call(options);
  objective.penalty = {call.named().l1, lower, upper};
  const VectorView<double> iterate = view_of<double>(x, "x");
  const Options& settings = call.named().without_terms(true);
  return fields_of(call.run([&] { return minimize(objective, iterate, settings); }));
}

/// Any of them may be None. They outlive the run.
Objective<double> objective_of(nb::handle value, nb::handle value_and_gradient, nb::handle gradient,
                               nb::handle hessian_product) {
  using In = std::span<const double>;
  using Out = std::span<double>;
  Objective<double> f;
  if (!value.is_none()) {
    f.value = [=](In x) {
      const nb::gil_scoped_acquire gil;
      return nb::cast<double>(value(copy_to_numpy(x)));
    };
  }
  if (!value_and_gradient.is_none()) {
    f.value_and_gradient = [=](In x, Out slopes) {
      const nb::gil_scoped_acquire gil;
      const nb::object both = value_and_gradient(copy_to_numpy(x));
      copy_from_numpy(nb::object(both[1]), slopes, "the gradient");
      return nb::cast<double>(both[0]);
    };
  }
  if (!gradient.is_none()) {
    f.gradient = [=](In x, Out slopes) {
      const nb::gil_scoped_acquire gil;
      copy_from_numpy(gradient(copy_to_numpy(x)), slopes, "the gradient");
    };
  }
  if (!hessian_product.is_none()) {
    f.hessian_product = [=](In x, In v, Out product) {
      const nb::gil_scoped_acquire gil;
      copy_from_numpy(hessian_product(copy_to_numpy(x), copy_to_numpy(v)), product,
                      "the Hessian's product");
    };
  }
  return f;
}

nb::dict run_fit(Residuals<double> residuals, const Numbers& lower, const Numbers& upper,
                 const Output& x, const nb::dict& options) {
  Call call(options);
  residuals.lower = lower;
  residuals.upper = upper;
  const VectorView<double> iterate = view_of<double>(x, "x");
  return fields_of(call.run([&] { return fit(residuals, iterate, call.options()); }));
}

Residuals<double> residuals_of(Index count, nb::handle evaluate, nb::handle jacobian) {
  Residuals<double> f{.count = count};
  f.evaluate = [=](std::span<const double> x, std::span<double> values) {
    const nb::gil_scoped_acquire gil;
    copy_from_numpy(evaluate(copy_to_numpy(x)), values, "the array of residuals");
  };
  if (!jacobian.is_none()) {
    f.jacobian = [=, last = std::make_shared<Matrix<double>>()](std::span<const double> x) {
      const nb::gil_scoped_acquire gil;
      *last = in_type<double>(nb::cast<AnyMatrix>(jacobian(copy_to_numpy(x))));
      return *last;
    };
  }
  return f;
}

Residuals<double> model_of(const std::string& text, const std::map<std::string, Input>& columns,
                           Names parameters) {
  Table table;
  for (const auto& [name, array] : columns) {
    const VectorView<const double> view = view_of<const double>(array, name);
    table.columns.push_back({name, {view.data(), view.data() + view.size()}});
  }
  return {.model = Model(text, table, std::move(parameters))};
}

/// `residuals` must come from model_of().
BatchResult run_fit_batch(const Residuals<double>& residuals, const Offsets& offsets,
                          const Numbers& lower, const Numbers& upper, const Output& x,
                          const nb::dict& options) {
  Call call(options);
  const FitBatch batch{.model = residuals.model,
                       .offsets = {offsets.data(), offsets.size()},
                       .lower = lower,
                       .upper = upper};
  return call.run([&] { return fit_batch(batch, view_of<double>(x, "x"), call.options()); });
}

/// Returns the items of the modes by rows, and the number of modes.
nb::tuple modes_of(const AnyMatrix& coordinates, Index rows,
                   const std::optional<Components>& components) {
  const Matrix<double>& positions = in_type<double>(coordinates);
  const Matrix<double> modes =
      components ? rigid_body_modes(positions, std::span(components->data(), components->size()))
                 : rigid_body_modes(positions, rows);
  return nb::make_tuple(copy_to_numpy<double>(to_dense(modes, Layout::row_major)), modes.columns());
}

nb::object host_copy(const Input& vector) {
  const VectorView<const double> view = view_of<const double>(vector, "x0");
  const Device device =
      view.memory() == Memory::device ? Device::cuda(vector.device_id()) : Device::cpu();
  return copy_to_numpy<double>(to_host(view, device));
}

void add_errors(nb::module_& module) {
  const nb::exception<Error> error(module, "Error");
  const auto also = [&](PyObject* builtin) { return nb::make_tuple(error, nb::handle(builtin)); };
  const nb::exception<InvalidInput> invalid(module, "InvalidInput", also(PyExc_ValueError));
  const nb::exception<ResourceError> resource(module, "ResourceError", also(PyExc_RuntimeError));
  const nb::exception<DeviceError> device(module, "DeviceError", resource);
  const nb::exception<OutOfMemory> memory(module, "OutOfMemory",
                                          nb::make_tuple(resource, nb::handle(PyExc_MemoryError)));
}

void add_everything(nb::module_& module) {
  const auto given = nb::arg();
  const auto optional = nb::arg().none();
  add_errors(module);
  nb::enum_<Triangle>(module, "Triangle")
      .value("full", Triangle::full)
      .value("lower", Triangle::lower)
      .value("upper", Triangle::upper);
  nb::enum_<Reuse>(module, "Reuse")
      .value("nothing", Reuse::nothing)
      .value("analysis", Reuse::analysis)
      .value("preconditioner", Reuse::preconditioner);

  const nb::class_<AnyMatrix> matrix(module, "Matrix");
  module.def("sparse_matrix", sparse_matrix)
      .def("dense_matrix", dense_matrix)
      .def("matrix_free", matrix_free);
  nb::class_<AnySolver>(module, "Solver")
      .def(nb::init<const AnyMatrix&, const AnyMatrix*, const nb::dict&>(), given, optional, given)
      .def("solve", &AnySolver::solve)
      .def("apply_preconditioner", &AnySolver::apply_preconditioner)
      .def("update", &AnySolver::update);
  module.def("rigid_body_modes", modes_of, given, given, optional);
  module.def("lstsq", run_lstsq, given, given, optional, given, given);
  add_row_functions(module);

  const nb::class_<Objective<double>> objective(module, "Objective");
  module.def("objective_of", objective_of, optional, optional, optional, optional);
  module.def("formula_objective", [](const std::string& text, Names names) {
    return Objective<double>{.formula = Formula(text, std::move(names))};
  });
  module.def("minimize", run_minimize).def("host_copy", host_copy);

  const nb::class_<Residuals<double>> residuals(module, "Residuals");
  module.def("residuals_of", residuals_of, given, given, optional)
      .def("model_of", model_of)
      .def("fit", run_fit);

  nb::class_<BatchResult>(module, "Batch")
      .def("fields", member_fields_of)
      .def("member", [](const BatchResult& batch, Index k) { return fields_of(batch[k]); });
  module.def("linear_batch", run_linear_batch).def("fit_batch", run_fit_batch);
}

}  // namespace
}  // namespace thalweg::python

NB_MODULE(_native, module) {
  // Objects that outlive the interpreter are no reason to print.
  nanobind::set_leak_warnings(false);
  module.attr("__version__") = thalweg::version().data();
  thalweg::python::add_everything(module);
}

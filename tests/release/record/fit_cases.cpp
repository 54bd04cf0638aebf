// Nonlinear fits, alone and in batches.
#include <algorithm>
#include <cmath>

#include "problems.hpp"

namespace thalweg::record {
namespace {

/// Noisy curves y = a (1 - exp(-k t)), with `rows` rows for each of `groups` groups.
Table saturation_data(Index groups, Index rows) {
  Table table{{{"t", {}}, {"y", noise(groups * rows, 1)}}};
  for (Index i = 0; i < groups * rows; ++i) {
    const Index group = i / rows;
    const double t = 8.0 * static_cast<double>(i % rows + 1) / static_cast<double>(rows);
    table.columns[0].values.push_back(t);
    table.columns[1].values[i] += static_cast<double>(200 + group) * (1 - std::exp(-t / 2));
  }
  return table;
}

Model saturation(const Table& table) { return {"y = a*(1-exp(-k*t))", table, {"a", "k"}}; }

template <class T>
Outcome fitted(const Residuals<T>& residuals, const Vector& start, const Options& options = {}) {
  return run_from<T>(start, [&](VectorView<T> x) {
    return fit(residuals, x, prepared(limited(options, 300, 6)));
  });
}

void record_fit_methods() {
  const Residuals<double> curve{.model = saturation(saturation_data(1, 8))};
  std::vector<Variant> variants;
  for (const Method method : general_methods) {
    variants.push_back({std::string(to_string(method)), limited({.method = method}, 300, 2)});
  }
  for (const Step step : named_steps) {
    variants.push_back({"gauss-newton-" + std::string(to_string(step)),
                        limited({.method = Method::gauss_newton, .step = step}, 300, 2)});
  }
  for (const Method method : {Method::lm, Method::gauss_newton}) {
    std::vector<Variant> own = endings();
    own.insert(own.end(), {{"floor", {.rtol = 0}},
                           {"ftol", {.ftol_relative = 1e-2}},
                           {"xtol", {.xtol = 1e-2}},
                           {"spectrum", {.spectrum = true}}});
    for (Variant& variant : own) {
      variant.options.method = method;
      if (on_cpu() || method == Method::lm) {
        variants.push_back({std::string(to_string(method)) + '-' + variant.name, variant.options});
      }
    }
  }
  variants.push_back(
      {"lbfgs-jacobi",
       limited({.method = Method::lbfgs, .preconditioner = Preconditioner::jacobi}, 300, 2)});
  for (const Variant& variant : variants) {
    record({"fit", variant.name}, [&] { return fitted(curve, {150, 1}, variant.options); });
  }
  record({"fit", "float"}, [&] { return fitted<float>({.model = curve.model}, {150, 1}); });
}

void record_hard_fits() {
  struct Task {
    std::string name;
    Residuals<double> residuals;
    Vector start;
  };
  const Table table = saturation_data(1, 8);
  const Model model = saturation(table);
  const Table falling{{{"t", {1, 2, 3}}, {"y", {3, 2, 1}}}};
  const auto powell = autodiff(4, [](auto x, auto r) {
    r[0] = x[0] + 10 * x[1];
    r[1] = std::sqrt(5.0) * (x[2] - x[3]);
    r[2] = pow(x[1] - 2 * x[2], 2);
    r[3] = std::sqrt(10.0) * pow(x[0] - x[3], 2);
  });
  const std::vector<Task> tasks{
      {"active-bound", {.model = model, .upper = {190, 10}}, {1, 1}},
      {"start-outside", {.model = model, .lower = {0.1}, .upper = {1e3}}, {-5, 2e3}},
      {"fixed", {.model = model, .lower = {0, 0.4}, .upper = {HUGE_VAL, 0.4}}, {1, 1}},
      {"plateau", {.model = model}, {1, 50}},
      {"far-plateau", {.model = model}, {100, 1000}},
      {"origin", {.model = model}, {0, 0}},
      {"endless-plateau", {.model = saturation(falling)}, {1, 1}},
      {"redundant", {.model = Model("y = a*b*t", table, {"a", "b"})}, {1, 2}},
      {"outside-domain", {.model = Model("y = log(a*t)", table, {"a"})}, {-1}},
      {"near-domain", {.model = Model("sqrt(a) - t/100", table, {"a"})}, {9}},
      {"underdetermined", {.model = model.part(2, 1)}, {100, 1}},
      {"singular", powell, {3, -1, 0, 1}},
      {"differences", {.count = 4, .evaluate = powell.evaluate}, {3, -1, 0, 1}},
      {"no-root", autodiff(1, [](auto x, auto r) { r[0] = pow(x[0] - 3, 2) + 1; }), {0}}};
  for (const Task& task : tasks) {
    for (const Method method : {Method::lm, Method::gauss_newton, Method::lbfgs}) {
      if (on_cpu() || method == Method::lm) {
        record({"fit", task.name, to_string(method)},
               [&] { return fitted(task.residuals, task.start, {.method = method}); });
      }
    }
  }
}

/// Broyden's tridiagonal equations, with the Jacobian in each form.
void record_jacobians() {
  const Index size = on_cpu() ? 40 : 4;
  const auto evaluate = [](std::span<const double> x, std::span<double> r) {
    asked().add_all(x);
    for (std::size_t i = 0; i < x.size(); ++i) {
      r[i] = (3 - 2 * x[i]) * x[i] - (i > 0 ? x[i - 1] : 0) -
             (i + 1 < x.size() ? 2 * x[i + 1] : 0) + 1;
    }
  };
  for (const std::string_view form : {"dense", "csr", "coo", "matrix-free"}) {
    Residuals<double> residuals{.count = size, .evaluate = evaluate};
    residuals.jacobian = [&](std::span<const double> x) {
      const Entries jacobian = chain(size, 1).scaled(
          [&](Index i, Index j) { return i == j ? 3 - 4 * x[i] : (i < j ? 2 : 1); });
      if (form == "dense" || form == "csr") {
        return form == "dense" ? jacobian.dense() : jacobian.csr();
      }
      return form == "coo" ? jacobian.coo() : jacobian.matrix_free();
    };
    for (const Method method : {Method::lm, Method::gauss_newton, Method::cg}) {
      record({"fit", "jacobian", form, to_string(method)}, [&] {
        return fitted(residuals, Vector(size, -1), limited({.method = method}, 100, 1));
      });
    }
    residuals.lower = {-0.6};
    record({"fit", "jacobian", form, "bounds"},
           [&] { return fitted(residuals, Vector(size, -0.5), limited({}, 100, 1)); });
  }
}

void record_fit_batches() {
  const Index groups = on_cpu() ? 21 : 5;
  const Table table = saturation_data(groups, 8);
  std::vector<Index> offsets;
  Vector starts;
  for (Index k = 0; k < groups; ++k) {
    offsets.push_back(8 * k);
    starts.insert(starts.end(), {150, 0.25 + static_cast<double>(k) / 8});
  }
  offsets.push_back(8 * groups);
  const auto one = [&](std::string_view name, const FitBatch& batch, const Vector& start,
                       Options options) {
    options.device = batch.function ? Device::cpu() : setting().device;
    record({"fit-batch", name}, [&] {
      return run_from<double>(start, [&](auto x) { return fit_batch(batch, x, options); });
    });
  };
  const FitBatch plain{.model = saturation(table), .offsets = offsets};
  const std::vector<Variant> variants{{"default", {}},
                                      {"history", {.history = true}},
                                      {"gauss-newton", {.method = Method::gauss_newton}},
                                      {"ftol", {.ftol = 1e-3, .history = true}},
                                      {"rtol", {.rtol = 1e-3}},
                                      {"atol", {.atol = 1e-2}},
                                      {"floor", {.rtol = 0}},
                                      {"limit", {.max_iterations = 2, .history = true}},
                                      {"no-time", {.max_seconds = 0}},
                                      {"interrupt", {.interrupt = interrupt_after(0)}}};
  for (const Variant& variant : variants) {
    one(variant.name, plain, starts, variant.options);
  }
  one("bounds", {.model = plain.model, .offsets = offsets, .lower = {0}, .upper = {202, 3}}, starts,
      {.history = true});

  // These members start on a plateau, at the origin and from a NaN, or have one row or none.
  Vector hard = starts;
  std::ranges::copy(Vector{1, 50, 0, 0, std::nan(""), 1}, hard.begin());
  std::vector<Index> ragged = offsets;
  ragged[groups] = ragged[groups - 1] = ragged[groups - 2] + 1;
  one("fall-back", {.model = plain.model, .offsets = ragged}, hard, {.history = true});
  one("redundant", {.model = Model("y = a*k*t", table, {"a", "k"}), .offsets = offsets}, starts,
      {});

  const auto residual = [](const auto* p, const double* row) {
    return p[0] * (1 - exp(-p[1] * row[0])) - row[1];
  };
  const PointModel function = point_model<2>(residual, table.numbers("t"), table.numbers("y"));
  one("function", {.function = function, .offsets = offsets}, starts, {.history = true});
  one("function-fall-back", {.function = function, .offsets = ragged}, hard, {});
  const std::vector<Index> long_member{0, 5000};
  one("long-member", {.model = saturation(saturation_data(1, 5000)), .offsets = long_member},
      {150, 1}, {});
}

}  // namespace

void record_fits() {
  record_fit_methods();
  record_hard_fits();
  record_jacobians();
  record_fit_batches();
}

}  // namespace thalweg::record

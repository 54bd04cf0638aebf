// Linear least squares: each method, penalty and shape.
#include "problems.hpp"

namespace thalweg::record {
namespace {

template <class T = double>
Outcome regressed(const Matrix<double>& matrix, const Options& options,
                  const Regression<T>& terms = {}, bool is_warm = false, const Vector& b = {}) {
  const Index size = matrix.columns() + (terms.intercept ? 1 : 0);
  return run_from<T>(is_warm ? noise(size, 2) : Vector(size), [&](VectorView<T> x) {
    return lstsq(in<T>(matrix), in<T>(b.empty() ? noise(matrix.rows(), 9) : b), x,
                 prepared(options), terms);
  });
}

Entries tall_matrix() { return on_cpu() ? scattered(60, 9, 4, 1) : scattered(12, 3, 2, 1); }

void record_lstsq_methods() {
  const Entries tall = tall_matrix();
  Vector weights = noise(tall.rows, 3);
  for (double& weight : weights) {
    weight = weight < -0.8 ? 0 : weight + 1;
  }
  std::vector<std::pair<std::string, Regression<double>>> regressions{
      {"plain", {}},
      {"all-smooth", {.weights = weights, .intercept = true, .ridge = 0.5}},
      {"all",
       {.weights = weights, .intercept = true, .ridge = 0.5, .l1 = 0.2, .nonnegative = true}},
      {"weights", {.weights = weights}},
      {"intercept", {.intercept = true}},
      {"ridge", {.ridge = 2}},
      {"l1", {.l1 = 0.7}},
      {"nonnegative", {.nonnegative = true}}};
  regressions.resize(on_cpu() ? regressions.size() : 3);
  std::vector<Method> methods{Method::automatic, Method::qr, Method::cgls, Method::lbfgs};
  if (on_cpu()) {
    methods.insert(methods.end(),
                   {Method::lsmr, Method::steepest, Method::cg, Method::nesterov, Method::newton,
                    Method::proximal, Method::fista, Method::subgradient, Method::stochastic});
  }
  for (const Method method : methods) {
    const Options options = limited({.method = method}, 300, 5);
    for (const auto& regression : regressions) {
      record({"lstsq", to_string(method), regression.first},
             [&] { return regressed(tall.csr(), options, regression.second); });
    }
    record({"lstsq", to_string(method), "float"},
           [&] { return regressed<float>(tall.dense(), options); });
  }
  for (const Step step : named_steps) {
    record({"lstsq", "step", to_string(step)}, [&] {
      return regressed(tall.csr(), limited({.method = Method::steepest, .step = step}, 100, 2));
    });
  }
}

void record_lstsq_shapes() {
  const Entries tall = tall_matrix();
  const Entries uneven = tall.scaled([](Index, Index j) { return j == 1 ? 1e4 : 1; });
  Entries dependent = uneven;
  ++dependent.columns;
  for (const auto& [i, j, value] : uneven.list) {
    dependent.list.push_back({i, tall.columns, j < 2 ? value : 0});
  }
  std::vector<std::pair<std::string, Matrix<double>>> matrices{
      {"dependent", dependent.dense()},
      {"matrix-free", uneven.matrix_free()},
      {"uneven", uneven.coo()},
      {"column-major", tall.dense(Layout::column_major)},
      {"wide", scattered(6, 15, 5, 1).dense()},
      {"triangle", chain(12, 1.5).csr(Triangle::lower)},
      {"empty-column", tall.scaled([](Index, Index j) { return j == 2 ? 0 : 1; }).csr()},
      {"zero", tall.scaled([](Index, Index) { return 0; }).dense()},
      {"huge", tall.scaled([](Index, Index) { return 1e150; }).dense()},
      {"tiny", tall.scaled([](Index, Index) { return 1e-310; }).dense()},
      {"many-columns", scattered(150, 70, 30, 1).dense()}};
  matrices.resize(on_cpu() ? matrices.size() : 3);
  std::vector<Method> methods{Method::lsmr, Method::qr, Method::cgls, Method::newton};
  methods.resize(on_cpu() ? methods.size() : 1);
  for (const auto& matrix : matrices) {
    for (const Method method : methods) {
      for (const bool is_warm : {false, true}) {
        record({"lstsq", matrix.first, to_string(method), is_warm ? "warm" : "cold"}, [&] {
          return regressed(matrix.second, limited({.method = method}, 500, 20), {}, is_warm);
        });
      }
    }
  }
  record({"lstsq", "promised-rank"},
         [&] { return regressed(dependent.csr(), {}, {.full_rank = true}, true); });
  record({"lstsq", "uneven-lasso"},
         [&] { return regressed(uneven.csr(), limited({}, 500, 4), {.l1 = 0.5}); });
  record({"lstsq", "zero-b"},
         [&] { return regressed(tall.csr(), {}, {}, true, Vector(tall.rows)); });
  record({"lstsq", "consistent"},
         [&] { return regressed(tall.csr(), {}, {}, false, tall.times(noise(tall.columns, 4))); });
  if (on_cpu()) {
    record({"lstsq", "large"},
           [] { return regressed(scattered(60000, 40000, 4, 1).csr(), {.max_iterations = 10}); });
  }
}

void record_lstsq_endings() {
  const Matrix<double> matrix = tall_matrix().csr();
  for (const Method method : {Method::lsmr, Method::cgls, Method::qr}) {
    std::vector<Variant> variants = endings();
    variants.insert(variants.end(), {{"floor", limited({.rtol = 0}, 500, 12)},
                                     {"ftol", {.ftol = 1e-3}},
                                     {"xtol", {.xtol = 1e-2}},
                                     {"jacobi", {.preconditioner = Preconditioner::jacobi}},
                                     {"spectrum", {.spectrum = true}}});
    for (Variant& variant : variants) {
      variant.options.method = method;
      if (on_cpu() || method == Method::lsmr) {
        record({"lstsq", "ending", to_string(method), variant.name},
               [&] { return regressed(matrix, variant.options); });
      }
    }
  }
}

}  // namespace

void record_lstsq() {
  record_lstsq_methods();
  record_lstsq_shapes();
  record_lstsq_endings();
}

}  // namespace thalweg::record

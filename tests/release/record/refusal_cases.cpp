// Options and arguments that make no sense, offered to every entry point. Where two things are
// wrong, the line also shows which of them is named.
#include <cmath>

#include "problems.hpp"

namespace thalweg::record {
namespace {

std::vector<Variant> doubtful_options() {
  const Matrix<double> column = scattered(4, 1, 1, 1).dense();
  return {
      {"lsmr", {.method = Method::lsmr}},
      {"lm", {.method = Method::lm}},
      {"stochastic", {.method = Method::stochastic}},
      {"custom-method", {.method = Method::custom}},
      {"custom-step", {.step = Step::custom}},
      {"custom-preconditioner", {.preconditioner = Preconditioner::custom}},
      {"step-size", {.step_size = 0.1}},
      {"negative-step", {.method = Method::steepest, .step_size = -1}},
      {"exact-with-size", {.method = Method::steepest, .step = Step::exact, .step_size = 1}},
      {"armijo", {.method = Method::steepest, .armijo = 2}},
      {"armijo-above-curvature", {.method = Method::lbfgs, .armijo = 0.5, .curvature = 0.4}},
      {"shrink", {.method = Method::steepest, .shrink = 0.9999}},
      {"shrink-for-wolfe", {.method = Method::steepest, .step = Step::wolfe, .shrink = 0.5}},
      {"decay", {.method = Method::steepest, .decay = 2}},
      {"ends-crossed", {.method = Method::steepest, .lipschitz = 1, .strong_convexity = 2}},
      {"fsai", {.preconditioner = Preconditioner::fsai}},
      {"block-size-0", {.block_size = 0}},
      {"block-size-3", {.preconditioner = Preconditioner::amg, .block_size = 3}},
      {"block-size-unused", {.preconditioner = Preconditioner::jacobi, .block_size = 2}},
      {"modes-unused", {.preconditioner = Preconditioner::none, .near_null_space = column}},
      {"modes-short", {.near_null_space = chain(2, 2).dense()}},
      {"float-jacobi", {.preconditioner = Preconditioner::jacobi, .float_preconditioner = true}},
      {"single", {.precision = Precision::in_single}},
      {"mixed-ftol", {.precision = Precision::mixed, .ftol = 1}},
      {"mixed-single-reduction", {.precision = Precision::mixed, .single_reduction = true}},
      {"single-reduction", {.single_reduction = true}},
      {"normalize", {.normalize = true}},
      {"pairs", {.method = Method::lbfgs, .pairs = 0}},
      {"batch-size", {.batch_size = 4}},
      {"rtol", {.rtol = -1}},
      {"atol", {.atol = std::nan("")}},
      {"xtol", {.xtol = -1}},
      {"max-iterations", {.max_iterations = -1}},
      {"max-seconds", {.max_seconds = -1}},
      {"threads", {.threads = -1}},
      {"devices", {.devices = {Device::cuda()}}},
      {"spectrum", {.spectrum = true}},
      {"callback", {.callback = watching_callback()}},
      {"observer", {.observer = watching_observer()}},
      {"several", {.method = Method::qr, .step_size = -1, .block_size = 0, .rtol = -1}}};
}

void record_refused_options() {
  const Matrix<double> matrix = chain(4, 3).dense();
  const Vector b = noise(4, 1);
  const Model model("y = a + b*t + c*t^2 + d*t^3", {{{"t", {1, 2, 3, 4}}, {"y", b}}},
                    {"a", "b", "c", "d"});
  const std::vector<Index> offsets{0, 4};
  for (const Variant& variant : doubtful_options()) {
    const Options options = prepared(variant.options);
    const auto offer = [&](std::string_view name, const auto& run) {
      record({"options", variant.name, name}, [&] { return run_from<double>(Vector(4), run); });
    };
    offer("solve", [&](auto x) { return solve(matrix, b, x, options); });
    offer("lstsq", [&](auto x) { return lstsq(matrix, b, x, options); });
    offer("minimize", [&](auto x) {
      return minimize({.quadratic = Quadratic<double>{matrix, b}}, x, options);
    });
    offer("fit", [&](auto x) { return fit({.model = model}, x, options); });
    offer("many", [&](auto x) { return solve_many(matrix, b, x, options); });
    offer("stack", [&](auto x) { return solve_batch({1, matrix}, b, x, options); });
    offer("fit-batch",
          [&](auto x) { return fit_batch({.model = model, .offsets = offsets}, x, options); });
  }
}

void record_refused_arguments() {
  const Entries square = chain(4, 3);
  const Matrix<double> matrix = square.csr();
  const Vector b = noise(4, 1);
  const Vector spoilt{1, std::nan(""), 1, 1};
  const Options options = prepared({});
  const auto offer = [&](std::string_view name, const auto& run) {
    record({"arguments", name}, [&] { return run_from<double>(Vector(4), run); });
  };
  const std::vector<std::pair<std::string, Matrix<double>>> matrices{
      {"asymmetric", square.scaled([](Index i, Index j) { return i < j ? 2 : 1; }).csr()},
      {"infinite", square.scaled([](Index i, Index) { return i == 2 ? HUGE_VAL : 1; }).dense()},
      {"rectangular", scattered(4, 3, 2, 1).csr()},
      {"wrong-triangle", matrix.with_triangle(Triangle::lower)},
      {"no-product", MatrixFree<double>{4, 4}}};
  for (const auto& bad : matrices) {
    offer("solve/" + bad.first, [&](auto x) { return solve(bad.second, b, x, options); });
    offer("lstsq/" + bad.first, [&](auto x) { return lstsq(bad.second, b, x, options); });
    offer("many/" + bad.first, [&](auto x) { return solve_many(bad.second, b, x, options); });
  }
  offer("short-b", [&](auto x) { return solve(matrix, Vector(3), x, options); });
  offer("nan-b", [&](auto x) { return solve(matrix, spoilt, x, options); });
  offer("b-is-x", [&](auto x) { return solve(matrix, x, x, options); });
  record({"arguments", "nan-start"}, [&] { return solved(matrix, {}, b, spoilt); });
  offer("nan-weight", [&](auto x) { return lstsq(matrix, b, x, options, {.weights = spoilt}); });
  offer("negative-ridge", [&](auto x) { return lstsq(matrix, b, x, options, {.ridge = -1}); });
  offer("step-sizes", [&](auto x) { return solve_many(matrix, b, x, options, b); });
  offer("no-objective", [&](auto x) { return minimize(Objective<double>{}, x, options); });
  offer("no-residuals", [&](auto x) { return fit(Residuals<double>{}, x, options); });
  offer("no-model", [&](auto x) { return fit_batch({}, x, options); });
  offer("crossed-bounds", [&](auto x) {
    return minimize(
        {.quadratic = Quadratic<double>{matrix}, .penalty = {.lower = {1}, .upper = {0}}}, x,
        options);
  });
}

}  // namespace

void record_refusals() {
  if (on_cpu()) {
    record_refused_options();
  }
  record_refused_arguments();
}

}  // namespace thalweg::record

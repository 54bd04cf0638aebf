// Solves that go well: each method, step, preconditioner, precision and form of matrix.
#include "problems.hpp"

namespace thalweg::record {
namespace {

void record_methods_and_steps() {
  const Matrix<double> matrix = generate("poisson2d:5");
  for (const Method method : general_methods) {
    for (const Step step : named_steps) {
      const Options options = limited({.method = method, .step = step}, 300, 3);
      if (on_cpu() || step == Step::automatic || method == Method::steepest) {
        record({"solve", to_string(method), to_string(step)},
               [&] { return solved(matrix, options); });
      }
    }
    const Options options = limited({.method = method, .rtol = 1e-5}, 300, 3);
    record({"solve", to_string(method), "float"}, [&] { return solved<float>(matrix, options); });
  }
  const auto half_of_exact = [](const SearchLine& line) {
    shown().add(line.value).add(line.slope).add(line.value_at(1));
    return line.slope / (line.slope - line.slope_at(1)) / 2;
  };
  const std::vector<Variant> variants{
      {"given-step", {.method = Method::steepest, .step_size = 0.2}},
      {"given-scaled-step",
       {.method = Method::steepest, .step_size = 0.9, .preconditioner = Preconditioner::jacobi}},
      {"lipschitz", {.method = Method::steepest, .lipschitz = 8}},
      {"both-ends", {.method = Method::nesterov, .lipschitz = 8, .strong_convexity = 0.5}},
      {"decay", {.method = Method::steepest, .step_size = 0.2, .decay = 0.1}},
      {"step-rule", {.method = Method::steepest, .step_rule = half_of_exact}},
      {"normalize", {.method = Method::steepest, .normalize = true}},
      {"pairs", {.method = Method::lbfgs, .pairs = 2}},
      {"ftol", {.ftol = 1e-3}},
      {"xtol", {.xtol_relative = 1e-2}},
      {"spectrum", {.spectrum = true}},
      {"lbfgs-spectrum", {.method = Method::lbfgs, .spectrum = true}}};
  for (const Variant& variant : variants) {
    record({"solve", variant.name},
           [&] { return solved(matrix, limited(variant.options, 300, 6)); });
  }
}

/// The ways in which the fused steps can be taken.
std::vector<Variant> schemes() {
  return {{"cg", {}},
          {"mixed", {.precision = Precision::mixed, .rtol = 1e-12}},
          {"single-reduction", {.single_reduction = true}},
          {"steepest", {.method = Method::steepest, .max_iterations = 40}},
          {"steepest-mixed",
           {.method = Method::steepest, .precision = Precision::mixed, .max_iterations = 40}},
          {"steepest-single-reduction",
           {.method = Method::steepest, .single_reduction = true, .max_iterations = 40}}};
}

void record_preconditioners(std::string_view specification) {
  const Matrix<double> matrix = generate(specification);
  for (const Preconditioner kind : named_preconditioners) {
    std::vector<Variant> variants = schemes();
    variants.resize(on_cpu() ? variants.size() : 3);
    variants.push_back({"in-float", {.float_preconditioner = true}});
    variants.push_back({"lbfgs", limited({.method = Method::lbfgs}, 40, 2)});
    if (on_cpu()) {
      variants.push_back({"newton", {.method = Method::newton}});
      variants.push_back({"nesterov", {.method = Method::nesterov, .max_iterations = 40}});
      variants.push_back({"spectrum", {.spectrum = true}});
    }
    for (Variant& variant : variants) {
      variant.options.preconditioner = kind;
      record({"solve", specification, to_string(kind), variant.name},
             [&] { return solved(matrix, limited(variant.options, 1000, 10)); });
    }
    record({"solve", specification, to_string(kind), "float"}, [&] {
      return solved<float>(matrix, limited({.preconditioner = kind, .rtol = 1e-5}, 1000, 10));
    });
  }
}

void record_hints() {
  const Index side = on_cpu() ? 5 : 2;
  const Matrix<double> matrix = generate("elasticity3d:" + std::to_string(side));
  Vector places;
  for (Index node = 0; node < matrix.rows() / 3; ++node) {
    for (const Index place :
         {node % (side + 1), node / (side + 1) % (side + 1), node / (side + 1) / (side + 1)}) {
      places.push_back(static_cast<double>(place));
    }
  }
  const Matrix<double> modes =
      rigid_body_modes(Dense<double>{matrix.rows() / 3, 3, places}, matrix.rows());
  const std::vector<Variant> variants{
      {"amg-modes", {.preconditioner = Preconditioner::amg, .near_null_space = modes}},
      {"auto-modes", {.near_null_space = modes}},
      {"amg-scalar", {.preconditioner = Preconditioner::amg, .block_size = 1}},
      {"amg-nodes", {.preconditioner = Preconditioner::amg, .block_size = 3}},
      {"blocks-of-7", {.preconditioner = Preconditioner::block_jacobi, .block_size = 7}},
      {"blocks-of-40", {.preconditioner = Preconditioner::block_jacobi, .block_size = 40}}};
  for (const Variant& variant : variants) {
    record({"solve", "hints", variant.name},
           [&] { return solved(matrix, limited(variant.options, 1000, 8)); });
  }
}

void record_forms() {
  const Entries entries = generated(on_cpu() ? "diffusion3d:7" : "diffusion3d:3");
  const std::vector<std::pair<std::string, Matrix<double>>> forms{
      {"lower", entries.csr(Triangle::lower)},
      {"upper", entries.csr(Triangle::upper)},
      {"coo", entries.coo()},
      {"dense", entries.dense()},
      {"dense-upper", entries.dense(Layout::column_major).with_triangle(Triangle::upper)},
      {"matrix-free", entries.matrix_free()},
      {"matrix-free-diagonal", entries.matrix_free(true)}};
  const std::vector<Variant> variants{{"auto", {}},
                                      {"chebyshev", {.preconditioner = Preconditioner::chebyshev}},
                                      {"fsai", {.preconditioner = Preconditioner::fsai}},
                                      {"mixed", {.precision = Precision::mixed}},
                                      {"lbfgs", limited({.method = Method::lbfgs}, 20, 2)}};
  for (const auto& form : forms) {
    for (const Variant& variant : variants) {
      record({"solve", form.first, variant.name},
             [&] { return solved(form.second, limited(variant.options, 1000, 6)); });
    }
  }
  record({"solve", "dense", "float"},
         [&] { return solved<float>(entries.dense(), limited({.rtol = 1e-4}, 1000, 6)); });
  record({"solve", "strided-without-history"}, [&] {
    const Vector b = noise(3 * entries.rows, 1);
    return run_from<double>(noise(2 * entries.rows, 2), [&](VectorView<double> x) {
      return solve(entries.csr(), {b.data(), entries.rows, 3}, {x.data(), entries.rows, 2},
                   {.device = setting().device});
    });
  });
}

/// From 32768 rows a step is one pass, from 131072 a scattered matrix is reordered, and from 500000
/// a stencil's product takes turns with the vectors.
void record_large_matrices() {
  for (const char* const specification : {"poisson3d:33", "diffusion3d:33", "graph3d:33000"}) {
    const Matrix<double> matrix = generate(specification);
    for (const Preconditioner kind : {Preconditioner::none, Preconditioner::jacobi}) {
      for (Variant& variant : schemes()) {
        variant.options.preconditioner = kind;
        record({"large", specification, to_string(kind), variant.name},
               [&] { return solved(matrix, limited(variant.options, 70, 0)); });
      }
      record({"large", specification, to_string(kind), "float"}, [&] {
        return solved<float>(matrix, {.preconditioner = kind, .rtol = 1e-4, .max_iterations = 70});
      });
    }
    record({"large", specification, "auto"}, [&] { return solved(matrix, {}); });
  }
  const Matrix<double> cube = generate("poisson3d:33");
  const std::vector<Variant> variants{
      {"given-step", {.method = Method::steepest, .step_size = 0.15, .max_iterations = 40}},
      {"long-step", {.method = Method::steepest, .step_size = 0.4}},
      {"floor", {.preconditioner = Preconditioner::jacobi, .rtol = 1e-17}},
      {"callback", {.callback = watching_callback(3)}},
      {"one-thread", {.max_iterations = 40, .threads = 1}},
      {"three-threads", {.max_iterations = 40, .threads = 3}},
      {"lbfgs", {.method = Method::lbfgs, .max_iterations = 12}}};
  for (const Variant& variant : variants) {
    record({"large", variant.name}, [&] { return solved(cube, variant.options); });
  }
  record({"large", "indefinite"}, [] { return solved(free_grid(182, -0.01).csr(), {}); });
  record({"large", "extreme"}, [] {
    return solved(chain(33000, 3).scaled([](Index, Index) { return 1e200; }).csr(),
                  {.preconditioner = Preconditioner::none});
  });
  record({"large", "nodes"},
         [] { return solved(generate("elasticity3d:22"), {.max_iterations = 20}); });
  record({"large", "turns"},
         [] { return solved(generate("poisson3d:80"), {.max_iterations = 10}); });
  record({"large", "amg-at-once"}, [] { return solved(generate("poisson2d:450"), {}); });
  record({"large", "reordered"}, [] {
    Entries matrix = chain(140000, 3);
    for (Entries::Entry& entry : matrix.list) {
      entry = {entry.row * 48271 % matrix.rows, entry.column * 48271 % matrix.rows, entry.value};
    }
    return solved(matrix.csr(), {});
  });
  record({"large", "dense"}, [] { return solved(generated("diffusion3d:10").dense(), {}); });
}

void record_spectra() {
  const Entries entries = generated(on_cpu() ? "diffusion3d:7" : "poisson2d:4");
  const auto estimate = [](const auto& matrix, const Options& options) {
    return outcome_of(estimate_spectrum(matrix, prepared(limited(options, 50000, 8))));
  };
  for (const Preconditioner kind : named_preconditioners) {
    record({"spectrum", to_string(kind)},
           [&] { return estimate(entries.csr(), {.preconditioner = kind}); });
  }
  record({"spectrum", "float"}, [&] { return estimate(to_single(entries.csr()), {}); });
  record({"spectrum", "dense"}, [&] { return estimate(entries.dense(), {}); });
  record({"spectrum", "matrix-free"}, [&] { return estimate(entries.matrix_free(), {}); });
  record({"spectrum", "indefinite"}, [&] { return estimate(free_grid(5, -1).csr(), {}); });
  record({"spectrum", "singular"}, [&] { return estimate(free_grid(5, 0).csr(), {}); });
  record({"spectrum", "limit"}, [&] { return estimate(entries.csr(), {.max_iterations = 5}); });
  record({"spectrum", "no-time"}, [&] { return estimate(entries.csr(), {.max_seconds = 0}); });
}

}  // namespace

void record_solves() {
  record_methods_and_steps();
  record_preconditioners(on_cpu() ? "diffusion3d:9" : "diffusion3d:6");
  record_hints();
  record_forms();
  record_spectra();
  if (on_cpu()) {
    record_preconditioners("elasticity3d:4");
    record_large_matrices();
  }
}

}  // namespace thalweg::record

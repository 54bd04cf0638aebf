// Solves that are cut short, break down, reach the rounding floor or change course.
#include <cmath>

#include "problems.hpp"

namespace thalweg::record {
namespace {

/// One of each driver of a solve.
std::vector<Variant> drivers() {
  std::vector<Variant> all{{"cg", {}},
                           {"mixed", {.precision = Precision::mixed}},
                           {"plain", {.preconditioner = Preconditioner::none}},
                           {"single-reduction", {.single_reduction = true}},
                           {"steepest", {.method = Method::steepest}},
                           {"lbfgs", {.method = Method::lbfgs}},
                           {"newton", {.method = Method::newton}},
                           {"fsai", {.preconditioner = Preconditioner::fsai}},
                           {"amg", {.preconditioner = Preconditioner::amg}}};
  all.resize(on_cpu() ? all.size() : 2);
  return all;
}

void record_solve_endings() {
  const Matrix<double> matrix = chain(on_cpu() ? 200 : 36, 2.05).csr();
  for (const Variant& driver : drivers()) {
    for (Variant& ending : endings()) {
      ending.options.method = driver.options.method;
      ending.options.preconditioner = driver.options.preconditioner;
      ending.options.precision = driver.options.precision;
      ending.options.single_reduction = driver.options.single_reduction;
      record({"ending", driver.name, ending.name}, [&] { return solved(matrix, ending.options); });
    }
  }
}

void record_breakdowns() {
  struct System {
    std::string name;
    Entries matrix;
    Vector b{};
    Vector start{};
  };
  const Index side = on_cpu() ? 14 : 4;
  const Index size = side * side;
  const Entries grid = free_grid(side, 0.25);
  const Entries singular = free_grid(side, 0);
  const auto times = [&](double factor) {
    return grid.scaled([=](Index, Index) { return factor; });
  };
  const std::vector<System> systems{
      {"indefinite", free_grid(side, -0.2)},
      {"very-indefinite", free_grid(side, -1.5)},
      {"singular", singular, singular.times(noise(size, 3))},
      {"inconsistent", singular},
      {"null-b", singular, Vector(size, 1)},
      {"nearly-singular", free_grid(side, 1e-9)},
      {"negative-diagonal",
       grid.scaled([](Index i, Index j) { return i == 5 && j == 5 ? -1 : 1; })},
      {"zero-diagonal", grid.scaled([](Index i, Index j) { return i == 5 && j == 5 ? 0 : 1; })},
      {"huge-matrix", times(1e200)},
      {"tiny-matrix", times(1e-200)},
      {"huge-b", grid, Vector(size, 1e170)},
      {"overflowing-x", times(1e-200), Vector(size, 1e200)},
      {"overflowing-start", times(1e200), {}, Vector(size, 1e200)},
      {"zero-b", grid, Vector(size), noise(size, 2)},
      {"warm", grid, {}, noise(size, 2)},
      {"far-start", grid, {}, Vector(size, 1e12)},
      {"exact-start", grid, grid.times(noise(size, 2)), noise(size, 2)},
      {"empty", {}}};
  for (const Variant& driver : drivers()) {
    for (const System& system : systems) {
      record({"hard", driver.name, system.name}, [&] {
        return solved(system.matrix.csr(), limited(driver.options, 400, 40), system.b,
                      system.start);
      });
    }
  }
  for (const char* const step : {"0.27", "1", "1e300"}) {
    for (const Method method : {Method::steepest, Method::nesterov}) {
      const Options options = limited({.method = method, .step_size = std::stod(step)}, 999, 9);
      record({"hard", "long-step", to_string(method), step},
             [&] { return solved(grid.csr(), options); });
    }
  }
  record({"hard", "operator-gives-nan"}, [&] {
    const auto apply = [&, calls = 0](std::span<const double> x, std::span<double> y,
                                      Stream) mutable {
      std::ranges::copy(grid.times(x), y.begin());
      y[0] = ++calls == 6 ? std::nan("") : y[0];
    };
    return solved(MatrixFree<double>{size, size, apply}, {});
  });
}

void record_rounding_floor() {
  const Matrix<double> matrix = generate(on_cpu() ? "diffusion3d:8" : "poisson2d:4");
  const std::vector<std::pair<std::string, double>> tolerances{
      {"0", 0}, {"3e-16", 3e-16}, {"1e-15", 1e-15}, {"1e-14", 1e-14}};
  for (Variant& driver : drivers()) {
    for (const auto& [name, rtol] : tolerances) {
      driver.options.rtol = rtol;
      record({"floor", driver.name, name},
             [&] { return solved(matrix, limited(driver.options, 1000, 100)); });
    }
    driver.options.rtol = {};
    record({"floor", driver.name, "float"},
           [&] { return solved<float>(matrix, limited(driver.options, 1000, 100)); });
  }
}

void record_failed_set_ups() {
  // Pairs of rows are tied by a penalty, which leaves their pivots next to nothing.
  Entries tied = chain(40, 3);
  for (Index i = 0; i < 40; i += 8) {
    tied.add_pair(i, i, 1e13);
    tied.add_pair(i + 1, i + 1, 1e13);
    tied.add_pair(i, i + 1, -1e13);
  }
  Entries hub = chain(on_cpu() ? 2000 : 200, 3);
  for (Index i = 0; i < hub.rows; ++i) {
    hub.add_pair(7, i, i == 7 ? static_cast<double>(hub.rows) : -1);
  }
  const Entries singular = free_grid(on_cpu() ? 20 : 5, 0);
  const Entries indefinite = free_grid(on_cpu() ? 16 : 5, -1.5);
  for (const Preconditioner kind : built_preconditioners) {
    const Options options = limited({.preconditioner = kind}, 300, 6);
    const Options in_float =
        limited({.preconditioner = kind, .float_preconditioner = true}, 300, 6);
    const auto one = [&](std::string_view name, const Entries& matrix, const Options& chosen) {
      record({"set-up", to_string(kind), name},
             [&] { return solved(matrix.csr(), chosen, matrix.times(noise(matrix.rows, 3))); });
    };
    one("tied", tied, options);
    one("tied-in-float", tied, in_float);
    one("hub", hub, options);
    one("nothing-to-coarsen", chain(200, 1000), options);
    one("singular-in-float", singular, in_float);
    one("indefinite", indefinite, options);
    one("indefinite-in-float", indefinite, in_float);
    one("beyond-float", chain(50, 2.1).scaled([](Index, Index) { return 1e100; }), in_float);
  }
}

void record_changes_of_course() {
  const Entries slow = chain(on_cpu() ? 1500 : 700, 2);
  const Vector ones(slow.rows, 1);
  record({"auto", "to-amg"}, [&] { return solved(slow.csr(), {}, ones); });
  if (!on_cpu()) {
    return;
  }
  const Matrix<double> turned = with_turned_signs(slow).csr();
  const std::vector<Variant> variants{
      {"cg", {}},
      {"steepest", {.method = Method::steepest, .max_iterations = 2000}},
      {"mixed", {.precision = Precision::mixed}},
      {"single-reduction", {.single_reduction = true}},
      {"lbfgs", {.method = Method::lbfgs, .max_iterations = 200}},
      {"callback", {.callback = watching_callback(150)}},
      {"observer", {.observer = watching_observer()}}};
  for (const Variant& variant : variants) {
    record({"auto", "to-amg", variant.name},
           [&] { return solved(slow.csr(), variant.options, ones); });
    record({"auto", "to-fsai", variant.name}, [&] { return solved(turned, variant.options); });
  }
  // Somewhere in this range, rounding stops the run just short, and Jacobi takes the last steps.
  for (int k = 0; k < 10; ++k) {
    record({"auto", "near-miss", std::to_string(k)},
           [&] { return solved(slow.csr(), {.rtol = std::ldexp(1e-15, k)}); });
  }
  // A wrong near-null space makes `auto` try a multigrid that does not work.
  for (const Index size : {3000, 12000}) {
    record({"auto", "poor-amg", std::to_string(size)}, [&] {
      const Vector wrong = noise(size, 5);
      return solved(chain(size, 2).csr(),
                    {.near_null_space = Dense<double>{size, 1, wrong}, .max_iterations = 4000});
    });
  }
}

}  // namespace

void record_hard_solves() {
  record_solve_endings();
  record_breakdowns();
  record_rounding_floor();
  record_failed_set_ups();
  record_changes_of_course();
}

}  // namespace thalweg::record

// A Solver through its life: repeated solves, new matrices, new options and the caller's own D.
#include "problems.hpp"

namespace thalweg::record {
namespace {

Outcome solved_by(Solver<double>& solver, Index size, unsigned seed = 1) {
  return run_from<double>(Vector(size),
                          [&](VectorView<double> x) { return solver.solve(noise(size, seed), x); });
}

void record_updates() {
  const Index side = on_cpu() ? 24 : 5;
  const Entries first = free_grid(side, 0.01);
  const Vector drift = noise(first.rows, 4);
  const Matrix<double> original = first.csr();
  const std::vector<std::pair<std::string, Matrix<double>>> successors{
      {"values",
       first.scaled([&](Index i, Index j) { return i == j ? 1.5 + drift[i] / 4 : 1; }).csr()},
      {"pattern", chain(first.rows, 2.1).csr()},
      {"indefinite", free_grid(side, -0.5).csr()},
      {"dense", first.dense()},
      {"wrong-size", chain(3, 2).csr()},
      {"original", original}};
  std::vector<Variant> variants{{"mixed", {.precision = Precision::mixed}},
                                {"lbfgs", {.method = Method::lbfgs, .max_iterations = 3}}};
  for (const Preconditioner kind : named_preconditioners) {
    variants.push_back({std::string(to_string(kind)), {.preconditioner = kind}});
  }
  const std::pair<const char*, Reuse> reuses[] = {{"nothing", Reuse::nothing},
                                                  {"analysis", Reuse::analysis},
                                                  {"preconditioner", Reuse::preconditioner}};
  for (const Variant& variant : variants) {
    for (const auto& reuse : reuses) {
      Solver solver(original, prepared(limited(variant.options, 500, 3)));
      record({"solver", variant.name, reuse.first, "first"},
             [&] { return solved_by(solver, first.rows); });
      for (const auto& successor : std::span(successors).first(on_cpu() ? successors.size() : 1)) {
        record({"solver", variant.name, reuse.first, successor.first}, [&] {
          solver.update(successor.second, reuse.second);
          return solved_by(solver, first.rows);
        });
      }
    }
  }
}

void record_new_options() {
  const Matrix<double> matrix = generate(on_cpu() ? "diffusion3d:7" : "diffusion3d:3");
  std::vector<Variant> variants{
      {"default", {}},
      {"again", {}},
      {"steepest", {.method = Method::steepest, .max_iterations = 20}},
      {"single-reduction", {.single_reduction = true}},
      {"amg", {.preconditioner = Preconditioner::amg}},
      {"amg-in-float", {.preconditioner = Preconditioner::amg, .float_preconditioner = true}},
      {"amg-lbfgs", {.method = Method::lbfgs, .preconditioner = Preconditioner::amg}},
      {"refused", {.pairs = 3}},
      {"mixed", {.precision = Precision::mixed}},
      {"one-thread", {.threads = 1}},
      {"blocks-of-2", {.preconditioner = Preconditioner::block_jacobi, .block_size = 2}},
      {"blocks-of-5", {.preconditioner = Preconditioner::block_jacobi, .block_size = 5}}};
  for (Variant& ending : endings()) {
    variants.push_back(std::move(ending));
  }
  Solver solver(matrix, prepared({}));
  for (const Variant& variant : variants) {
    record({"solver", "set-options", variant.name}, [&] {
      solver.set_options(prepared(limited(variant.options, 500, 4)));
      return solved_by(solver, matrix.rows());
    });
  }
}

/// Earlier solves count towards a set-up, and an update keeps or forgets the choice.
void record_repeated_solves() {
  const Matrix<double> matrix = generate("poisson2d:90");
  Solver solver(matrix, prepared({}));
  for (unsigned k = 0; k < 6; ++k) {
    record({"solver", "repeat", std::to_string(k)},
           [&] { return solved_by(solver, matrix.rows(), k); });
  }
  for (const Reuse reuse : {Reuse::preconditioner, Reuse::analysis, Reuse::nothing}) {
    record({"solver", "repeat", "reuse", std::to_string(static_cast<int>(reuse))}, [&] {
      solver.update(matrix, reuse);
      return solved_by(solver, matrix.rows());
    });
  }
}

void record_own_preconditioners() {
  const Index size = on_cpu() ? 100 : 16;
  const Matrix<double> matrix = chain(size, 2.2).csr();
  const Entries inverse = chain(size, 2.5).scaled([](Index i, Index j) { return i == j ? 1 : -1; });
  const std::vector<std::pair<std::string, Matrix<double>>> forms{
      {"sparse", inverse.csr()},
      {"dense", inverse.dense()},
      {"matrix-free", inverse.matrix_free()},
      {"indefinite", chain(size, 0.5).matrix_free()},
      {"wrong-size", chain(3, 2).csr()}};
  const std::vector<Variant> variants{{"cg", {}},
                                      {"steepest", {.method = Method::steepest}},
                                      {"mixed", {.precision = Precision::mixed}},
                                      {"single-reduction", {.single_reduction = true}},
                                      {"lbfgs", limited({.method = Method::lbfgs}, 200, 2)}};
  for (const auto& form : forms) {
    for (const Variant& variant : variants) {
      record({"solver", "custom", form.first, variant.name}, [&] {
        Solver solver(matrix, form.second, prepared(limited(variant.options, 200, 4)));
        return solved_by(solver, size);
      });
    }
  }
}

}  // namespace

void record_solvers() {
  record_updates();
  record_new_options();
  record_own_preconditioners();
  if (on_cpu()) {
    record_repeated_solves();
  }
}

}  // namespace thalweg::record

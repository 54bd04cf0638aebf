// Batches of linear problems: many vectors for one matrix, and stacks of small matrices.
#include <algorithm>
#include <cmath>

#include "problems.hpp"

namespace thalweg::record {
namespace {

/// A history makes a batch run twice, so it is kept only where a case asks for one.
Options for_batch(const Options& options) {
  Options chosen = prepared(options);
  chosen.history = options.history;
  return chosen;
}

template <class T = double>
Outcome solved_many(const Matrix<double>& matrix, const Options& options, const Vector& b,
                    const Vector& start, const Vector& steps = {}) {
  return run_from<T>(start, [&](VectorView<T> x) {
    return solve_many(in<T>(matrix), in<T>(b), x, for_batch(options), steps);
  });
}

void record_many_columns() {
  const Entries entries = generated(on_cpu() ? "diffusion3d:6" : "poisson2d:3");
  const Matrix<double> matrix = entries.csr();
  const Index size = entries.rows;
  const Index count = on_cpu() ? 11 : 3;
  const Vector b = noise(count * size, 1);
  const Vector zeros(b.size());
  constexpr Preconditioner jacobi = Preconditioner::jacobi;
  std::vector<Variant> variants{
      {"history", {.history = true}},
      {"steepest", {.method = Method::steepest, .max_iterations = 50, .history = true}},
      {"mixed", {.precision = Precision::mixed}},
      {"lbfgs", limited({.method = Method::lbfgs, .history = true}, 50, 2)},
      {"second-pass", {.preconditioner = jacobi, .rtol = 1e-15, .history = true}},
      {"floor", {.preconditioner = Preconditioner::none, .rtol = 0, .history = true}},
      {"spectrum", {.preconditioner = jacobi, .spectrum = true}}};
  for (const Preconditioner kind : named_preconditioners) {
    variants.push_back({std::string(to_string(kind)), {.preconditioner = kind}});
  }
  for (Variant& ending : endings()) {
    ending.options.preconditioner = jacobi;
    ending.options.history = true;
    variants.push_back(std::move(ending));
  }
  for (const Variant& variant : variants) {
    record({"many", variant.name}, [&] { return solved_many(matrix, variant.options, b, zeros); });
  }

  const Options together{.preconditioner = jacobi, .history = true};
  const auto one = [&](std::string_view name, const Matrix<double>& given, const Vector& sides,
                       const Vector& starts) {
    record({"many", name}, [&] { return solved_many(given, together, sides, starts); });
  };
  Vector uneven = b;
  std::fill_n(uneven.begin(), size, 0);
  uneven[size] = std::nan("");
  one("zero-and-nan", matrix, uneven, zeros);
  one("warm", matrix, b, noise(count * size, 2));
  one("shared-b", matrix, noise(size, 1), noise(count * size, 2));
  one("far-starts", matrix, b, Vector(b.size(), 1e12));
  one("one-column", matrix, noise(size, 1), Vector(size));
  one("no-columns", matrix, {}, {});
  one("dense", entries.dense(), b, zeros);
  one("lower", entries.csr(Triangle::lower), b, zeros);
  one("matrix-free", entries.matrix_free(true), b, zeros);
  one("indefinite", chain(size, 1.7).csr(), b, zeros);
  one("bad-diagonal", chain(size, -1).csr(), b, zeros);
  record({"many", "float"}, [&] { return solved_many<float>(matrix, together, b, zeros); });
  record({"many", "step-sizes"}, [&] {
    return solved_many(chain(size, 3).csr(),
                       limited({.method = Method::steepest, .history = true}, 200, 40),
                       noise(size, 1), Vector(4 * size), {0.05, 0.2, 0.33, 0.9});
  });
  if (on_cpu()) {
    one("300-columns", chain(40, 2.1).csr(), noise(12000, 1), Vector(12000));
    one("large", chain(33000, 3).csr(), noise(165000, 1), Vector(165000));
    record({"many", "auto-moves"}, [] {
      return solved_many(chain(1000, 2).csr(), {.history = true}, noise(4000, 1), Vector(4000));
    });
  }
}

/// Members with the pattern of `first` and growing diagonals. If `is_spoilt`, members 1 to 4 are
/// asymmetric, not finite, negative and indefinite.
Stack<double> stack_of(const Entries& first, Index count, bool is_dense, bool is_spoilt) {
  const auto values = std::make_shared<std::pair<Vector, Matrix<double>>>();
  for (Index k = 0; k < count; ++k) {
    const Entries member = first.scaled([&](Index i, Index j) {
      const double spoilt[] = {1, i < j ? 2.0 : 1.0, std::nan(""), -1, i == j ? 0.3 : 1.0};
      return is_spoilt && k < 5 ? spoilt[k] : i == j ? 1 + static_cast<double>(k + i % 3) / 8 : 1;
    });
    values->second = is_dense ? member.dense() : member.csr();
    const auto& form = values->second.form();
    const auto own =
        is_dense ? std::get<Dense<double>>(form).values : std::get<Csr<double>>(form).values;
    values->first.insert(values->first.end(), own.begin(), own.end());
  }
  if (is_dense) {
    return {count, {Dense<double>{first.rows, first.columns, values->first}, values}};
  }
  auto all = std::get<Csr<double>>(values->second.form());
  all.values = values->first;
  return {count, {all, values}};
}

template <class T = double>
Outcome solved_stack(const Stack<double>& stack, const Options& options, bool by_lstsq,
                     bool is_warm = false) {
  const Index size = stack.count * stack.members.columns();
  const std::vector<T> b = in<T>(noise((is_warm ? 1 : stack.count) * stack.members.rows(), 1));
  std::vector<T> values;
  const auto convert = [&](auto form) -> Matrix<T> {
    values.assign(form.values.begin(), form.values.end());
    if constexpr (std::is_same_v<decltype(form), Dense<double>>) {
      return Dense<T>{form.rows, form.columns, values};
    } else {
      return Csr<T>{form.rows, form.columns, form.row_offsets, form.column_indices, values};
    }
  };
  const auto* const dense = std::get_if<Dense<double>>(&stack.members.form());
  const Stack<T> own{stack.count, dense != nullptr
                                      ? convert(*dense)
                                      : convert(std::get<Csr<double>>(stack.members.form()))};
  return run_from<T>(is_warm ? noise(size, 2) : Vector(size), [&](VectorView<T> x) {
    return by_lstsq ? lstsq_batch(own, b, x, for_batch(options))
                    : solve_batch(own, b, x, for_batch(options));
  });
}

void record_stack(std::string_view name, const Entries& first, bool is_dense) {
  const bool by_lstsq = first.rows != first.columns;
  const Index count = on_cpu() ? 19 : 5;
  const Stack<double> stack = stack_of(first, count, is_dense, false);
  const std::string_view task = by_lstsq ? "lstsq-batch" : "solve-batch";
  const std::vector<Variant> variants{
      {"default", {}},
      {"history", {.history = true}},
      {"none", {.preconditioner = Preconditioner::none}},
      {"jacobi", {.preconditioner = Preconditioner::jacobi}},
      {"steepest", limited({.method = Method::steepest}, 100, 5)},
      {"given-step", limited({.method = Method::steepest, .step_size = 0.3}, 100, 5)},
      {"floor", limited({.rtol = 0, .history = true}, 1000, 30)},
      {"atol", {.atol = 1e-3}},
      {"limit", {.max_iterations = 2}},
      {"no-time", {.max_seconds = 0}},
      {"interrupt", {.interrupt = interrupt_after(0)}}};
  for (const Variant& variant : variants) {
    record({task, name, variant.name},
           [&] { return solved_stack(stack, variant.options, by_lstsq); });
  }
  record({task, name, "warm"}, [&] { return solved_stack(stack, {}, by_lstsq, true); });
  record({task, name, "float"}, [&] { return solved_stack<float>(stack, {}, by_lstsq); });
  record({task, name, "spoilt"}, [&] {
    return solved_stack(stack_of(first, count, is_dense, true), {.history = true}, by_lstsq);
  });
}

}  // namespace

void record_batches() {
  record_many_columns();
  record_stack("dense", chain(5, 2), true);
  record_stack("sparse", scattered(12, 4, 2, 1), false);
  if (on_cpu()) {
    const auto unevenly = [](Index, Index j) { return j == 1 ? 1e3 : 1; };
    record_stack("long-dense", chain(40, 2), true);
    record_stack("stencil", generated("poisson2d:7"), false);
    record_stack("graph", generated("graph3d:60"), false);
    record_stack("uneven", scattered(12, 4, 4, 1).scaled(unevenly), true);
    record_stack("long-dense", scattered(60, 30, 20, 1), true);
    record_stack("wide", scattered(4, 9, 5, 1), true);
  }
}

}  // namespace thalweg::record

// The C API's linear problems, one at a time and in batches.
#include "bindings/c/handles.hpp"

struct thalweg_solver {
  std::variant<thalweg::Solver<float>, thalweg::Solver<double>> solver;
  thalweg::Index size;
  thalweg::Memory memory;
};

namespace thalweg::detail::c {
namespace {

/// Views the caller's array as numbers of type T, which is const for an input.
template <class T, class Void>
VectorView<T> view(Void* items, Index size, Memory memory) {
  return {static_cast<T*>(items), size, 1, memory};
}

/// Reports run(the matrix in its own number type).
template <class Run>
thalweg_error report_on(const thalweg_matrix* matrix, thalweg_result** result, const Run& run) {
  return report(result, [&] { return std::visit(run, needed(matrix, "the matrix")->matrix); });
}

template <class T>
const Matrix<T>& of_type(const thalweg_matrix* matrix) {
  if (const auto* const typed = std::get_if<Matrix<T>>(&needed(matrix, "the matrix")->matrix)) {
    return *typed;
  }
  throw InvalidInput("a solver's matrices must all be float, or all double");
}

/// Returns a stack of `count` members whose values follow those of `first` in memory.
template <class T>
Stack<T> stack_from(const Matrix<T>& first, Index count) {
  auto form = first.form();
  std::visit(
      [&](auto& stored) {
        if constexpr (requires { stored.values; }) {
          stored.values = {stored.values.data(), stored.values.size() * count};
        }
      },
      form);
  return {count, {std::move(form), std::make_shared<const Matrix<T>>(first)}};
}

/// Reports run(the matrix, b, x, the options), for `count` members.
template <class Run>
thalweg_error report_batch(const thalweg_matrix* matrix, Index count, const void* b, void* x,
                           const thalweg_options* options, thalweg_result** result,
                           const Run& run) {
  return report_on(matrix, result, [&]<class T>(const Matrix<T>& typed) {
    if (Index items = 0; count < 0 || __builtin_mul_overflow(
                                          count, std::max(typed.rows(), typed.columns()), &items)) {
      throw InvalidInput("a batch cannot have " + std::to_string(count) + " members");
    }
    return run(typed, view<const T>(b, count * typed.rows(), typed.memory()),
               view<T>(x, count * typed.columns(), typed.memory()),
               given_or_default(options).without_terms());
  });
}

}  // namespace
}  // namespace thalweg::detail::c

using namespace thalweg;
using namespace thalweg::detail::c;

thalweg_error thalweg_solve(const thalweg_matrix* matrix, const void* b, void* x,
                            const thalweg_options* options, thalweg_result** result) {
  return report_on(matrix, result, [&]<class T>(const Matrix<T>& typed) {
    return solve(typed, view<const T>(b, typed.rows(), typed.memory()),
                 view<T>(x, typed.rows(), typed.memory()),
                 given_or_default(options).without_terms());
  });
}

int64_t thalweg_lstsq_unknowns(const thalweg_matrix* matrix, const thalweg_options* options) {
  return thalweg_matrix_columns(matrix) + (given_or_default(options).intercept ? 1 : 0);
}

thalweg_error thalweg_lstsq(const thalweg_matrix* matrix, const void* b, const void* weights,
                            void* x, const thalweg_options* options, thalweg_result** result) {
  return thalweg_lstsq_part(matrix, b, weights, thalweg_lstsq_unknowns(matrix, options), x, options,
                            result);
}

thalweg_error thalweg_lstsq_part(const thalweg_matrix* matrix, const void* b, const void* weights,
                                 int64_t length, void* x, const thalweg_options* options,
                                 thalweg_result** result) {
  return report_on(matrix, result, [&]<class T>(const Matrix<T>& typed) {
    const detail::NamedOptions& named = given_or_default(options);
    const Memory memory = typed.memory();
    const auto row_weights = view<const T>(weights, weights != nullptr ? typed.rows() : 0, memory);
    return lstsq(typed, view<const T>(b, typed.rows(), memory), view<T>(x, length, memory), named,
                 named.regression(row_weights));
  });
}

thalweg_error thalweg_solver_create(const thalweg_matrix* matrix,
                                    const thalweg_matrix* preconditioner,
                                    const thalweg_options* options, thalweg_solver** solver) {
  const auto make = [&]<class T>(const Matrix<T>& typed) {
    const Options& plain = given_or_default(options).without_terms();
    return thalweg_solver{preconditioner != nullptr
                              ? Solver<T>(typed, of_type<T>(preconditioner), plain)
                              : Solver<T>(typed, plain),
                          typed.rows(), typed.memory()};
  };
  return create(solver, [&] { return std::visit(make, needed(matrix, "the matrix")->matrix); });
}

thalweg_error thalweg_solver_solve(thalweg_solver* solver, const void* b, void* x,
                                   thalweg_result** result) {
  const auto run = [&]<class T>(Solver<T>& typed) {
    return typed.solve(view<const T>(b, solver->size, solver->memory),
                       view<T>(x, solver->size, solver->memory));
  };
  return report(result, [&] { return std::visit(run, needed(solver, "the solver")->solver); });
}

thalweg_error thalweg_solver_apply_preconditioner(thalweg_solver* solver, const void* r, void* z) {
  const auto apply = [&]<class T>(Solver<T>& typed) {
    typed.apply_preconditioner(view<const T>(r, solver->size, solver->memory),
                               view<T>(z, solver->size, solver->memory));
  };
  return guarded([&] { std::visit(apply, needed(solver, "the solver")->solver); });
}

thalweg_error thalweg_solver_update(thalweg_solver* solver, const thalweg_matrix* matrix,
                                    thalweg_reuse reuse) {
  const auto update = [&]<class T>(Solver<T>& typed) {
    if (reuse > THALWEG_REUSE_PRECONDITIONER) {
      throw InvalidInput("reuse must be one of the values of thalweg_reuse");
    }
    typed.update(of_type<T>(matrix), static_cast<Reuse>(reuse));
    solver->memory = of_type<T>(matrix).memory();
  };
  return guarded([&] { std::visit(update, needed(solver, "the solver")->solver); });
}

void thalweg_solver_destroy(thalweg_solver* solver) { delete solver; }

thalweg_error thalweg_solve_batch(const thalweg_matrix* first, int64_t count, const void* b,
                                  void* x, const thalweg_options* options,
                                  thalweg_result** result) {
  return report_batch(first, count, b, x, options, result,
                      [&](const auto& typed, const auto&... rest) {
                        return solve_batch(stack_from(typed, count), rest...);
                      });
}

thalweg_error thalweg_lstsq_batch(const thalweg_matrix* first, int64_t count, const void* b,
                                  void* x, const thalweg_options* options,
                                  thalweg_result** result) {
  return report_batch(first, count, b, x, options, result,
                      [&](const auto& typed, const auto&... rest) {
                        return lstsq_batch(stack_from(typed, count), rest...);
                      });
}

thalweg_error thalweg_solve_many(const thalweg_matrix* matrix, int64_t count, const void* b,
                                 void* x, const thalweg_options* options, thalweg_result** result) {
  return report_batch(matrix, count, b, x, options, result,
                      [](const auto&... all) { return solve_many(all...); });
}

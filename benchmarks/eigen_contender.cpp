#include <Eigen/IterativeLinearSolvers>
#include <algorithm>
#include <memory>

#include "contest.hpp"

namespace race {
namespace {

using SparseMatrix = Eigen::SparseMatrix<double, Eigen::RowMajor>;

template <int Triangles>
Contender make_contender(const Problem& problem, const char* name) {
  struct State {
    SparseMatrix matrix;
    Eigen::ConjugateGradient<SparseMatrix, Triangles> solver;
    Eigen::VectorXd x;
  };
  const auto state = std::make_shared<State>();
  // Eigen could use the arrays in place, so its copy is not counted as set-up.
  state->matrix.resize(problem.rows, problem.rows);
  state->matrix.resizeNonZeros(std::ssize(problem.values));
  std::ranges::copy(problem.offsets, state->matrix.outerIndexPtr());
  std::ranges::copy(problem.columns, state->matrix.innerIndexPtr());
  std::ranges::copy(problem.values, state->matrix.valuePtr());
  if constexpr (Triangles == Eigen::Lower) {
    state->matrix.prune([](Eigen::Index i, Eigen::Index j, double /*value*/) { return j <= i; });
  }
  const double setup = seconds_of([&] { state->solver.compute(state->matrix); });
  state->solver.setTolerance(0).setMaxIterations(problem.steps);
  const auto solve = [state, &problem] {
    const Eigen::Map<const Eigen::VectorXd> b(problem.b.data(), problem.rows);
    if (!problem.is_steepest) {
      state->x = state->solver.solve(b);
      return;
    }
    Eigen::VectorXd r = b;
    Eigen::VectorXd z;
    Eigen::VectorXd q;
    state->x.setZero(problem.rows);
    for (Index step = 0; step < problem.steps; ++step) {
      z = state->solver.preconditioner().solve(r);
      if constexpr (Triangles == Eigen::Lower) {
        q.noalias() = state->matrix.template selfadjointView<Eigen::Lower>() * z;
      } else {
        q.noalias() = state->matrix * z;
      }
      const double t = r.dot(z) / z.dot(q);
      state->x += t * z;
      r -= t * q;
    }
  };
  const auto answer = [state] { return std::vector<double>(state->x.begin(), state->x.end()); };
  return {.name = name, .setup_seconds = setup, .solve = solve, .answer = answer};
}

}  // namespace

Contender eigen_contender(const Problem& problem, bool one_triangle) {
  if (!is_root()) {
    return {};
  }
  return one_triangle ? make_contender<Eigen::Lower>(problem, "Eigen, one triangle")
                      : make_contender < Eigen::Lower | Eigen::Upper > (problem, "Eigen, threaded");
}

Contender eigen_lstsq_contender(const Rectangle& problem, const Index* steps) {
  const auto x = std::make_shared<Eigen::VectorXd>();
  const auto solve_with = [&problem, steps, x]<class Plain>(const auto& matrix) {
    Eigen::LeastSquaresConjugateGradient<Plain> solver(matrix);
    solver.setTolerance(0);
    solver.setMaxIterations(*steps);
    *x = solver.solve(Eigen::Map<const Eigen::VectorXd>(problem.b.data(), problem.rows));
  };
  const auto solve = [&problem, solve_with] {
    using DenseRows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
    using SparseRows = Eigen::SparseMatrix<double, Eigen::RowMajor>;
    if (problem.is_dense()) {
      solve_with.operator()<DenseRows>(
          Eigen::Map<const DenseRows>(problem.values.data(), problem.rows, problem.columns));
    } else {
      solve_with.operator()<SparseRows>(Eigen::Map<const SparseRows>(
          problem.rows, problem.columns, problem.offsets.back(), problem.offsets.data(),
          problem.indices.data(), problem.values.data()));
    }
  };
  return {.name = "Eigen LSCG", .solve = solve, .answer = [x] {
            return std::vector<double>(x->begin(), x->end());
          }};
}

}  // namespace race

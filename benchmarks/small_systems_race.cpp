// 100000 small systems to a relative residual of 1e-8, against peers looped over all cores.
#include <fmt/core.h>

#include <Eigen/Dense>
#include <Eigen/IterativeLinearSolvers>
#include <memory>
#include <random>

#include "contest.hpp"

extern "C" void dposv_(const char* triangle, const int* size, const int* sides, double* matrix,
                       const int* pitch, double* b, const int* b_pitch, int* info,
                       std::size_t triangle_length);

namespace race {
namespace {

constexpr Index member_count = 100000;
constexpr double member_rtol = 1e-8;

/// The pattern is that of `first`. Every member has its own values and its own b.
struct Systems {
  Problem first;
  std::vector<double> values;
  std::vector<double> b;

  Index entries() const { return std::ssize(first.values); }
};

template <class Fill>
Systems make_systems(Problem pattern, const Fill& fill) {
  Systems systems{std::move(pattern), {}, {}};
  std::mt19937_64 random(1);
  const auto uniform = [&] { return std::uniform_real_distribution<double>(0, 1)(random); };
  systems.values.resize(member_count * systems.entries());
  for (Index k = 0; k < member_count; ++k) {
    fill(systems.first, uniform, &systems.values[k * systems.entries()]);
  }
  systems.b.resize(member_count * systems.first.rows);
  std::ranges::generate(systems.b, uniform);
  return systems;
}

template <class IsEntry>
Problem pattern_of(int rows, const IsEntry& is_entry) {
  Problem pattern;
  pattern.rows = rows;
  pattern.offsets.push_back(0);
  for (int i = 0; i < rows; ++i) {
    for (int j = 0; j < rows; ++j) {
      if (is_entry(i, j)) {
        pattern.columns.push_back(j);
      }
    }
    pattern.offsets.push_back(static_cast<int>(pattern.columns.size()));
  }
  pattern.values.resize(pattern.columns.size());
  return pattern;
}

/// An implicit step of diffusion on a 16 x 8 grid, with a random conductivity at each point.
Systems sparse_systems() {
  const auto are_neighbours = [](int i, int j) {
    return std::abs(i / 16 - j / 16) + std::abs(i % 16 - j % 16) <= 1;
  };
  return make_systems(pattern_of(128, are_neighbours),
                      [](const Problem& pattern, const auto& uniform, double* values) {
                        std::vector<double> conductivity(pattern.rows);
                        std::ranges::generate(conductivity, [&] { return 0.5 + uniform(); });
                        for (int i = 0; i < pattern.rows; ++i) {
                          double* diagonal = values;
                          double sum = 1;
                          for (int k = pattern.offsets[i]; k < pattern.offsets[i + 1]; ++k) {
                            values[k] = -(conductivity[i] + conductivity[pattern.columns[k]]);
                            diagonal = pattern.columns[k] == i ? values + k : diagonal;
                            sum -= pattern.columns[k] == i ? 0 : values[k];
                          }
                          *diagonal = sum;
                        }
                      });
}

/// G G' / 32 + I / 2, for a G of random entries with variance 1.
Systems dense_systems() {
  return make_systems(pattern_of(32, [](int, int) { return true; }),
                      [](const Problem&, const auto& uniform, double* values) {
                        Eigen::Matrix<double, 32, 32> g;
                        std::generate_n(g.data(), g.size(),
                                        [&] { return std::sqrt(12.0) * (uniform() - 0.5); });
                        Eigen::Map<Eigen::Matrix<double, 32, 32>> matrix(values);
                        matrix = g.lazyProduct(g.transpose()) / 32;
                        matrix.diagonal().array() += 0.5;
                      });
}

/// Each thread makes one solver, and calls it as solver(values, b, x) for each of its members.
template <class MakeSolver>
Contender looped(const std::string& name, const Systems& systems, const MakeSolver& make_solver) {
  const auto x = std::make_shared<std::vector<double>>(systems.b.size());
  const auto solve = [&systems, x, make_solver] {
#pragma omp parallel
    {
      auto solver = make_solver();
#pragma omp for schedule(dynamic, 256)
      for (Index k = 0; k < member_count; ++k) {
        solver(&systems.values[k * systems.entries()], &systems.b[k * systems.first.rows],
               &(*x)[k * systems.first.rows]);
      }
    }
  };
  return {.name = name, .solve = solve, .answer = [x] { return *x; }, .has_own_threads = true};
}

Contender batched(const Systems& systems, const thalweg::Matrix<double>& members) {
  const auto x = std::make_shared<std::vector<double>>(systems.b.size());
  const auto solve = [&systems, x, members] {
#pragma omp parallel for
    for (double& item : *x) {
      item = 0;
    }
    thalweg::solve_batch({member_count, members}, systems.b, *x,
                         {.rtol = member_rtol, .device = thalweg::Device::cpu()});
  };
  return {.name = "Thalweg", .solve = solve, .answer = [x] { return *x; }};
}

template <int Triangles>
Contender eigen_sparse(const std::string& name, const Systems& systems) {
  using Rows = Eigen::SparseMatrix<double, Eigen::RowMajor>;
  return looped(name, systems, [&pattern = systems.first] {
    return [&pattern, solver = std::make_shared<Eigen::ConjugateGradient<Rows, Triangles>>()](
               const double* values, const double* b, double* x) {
      const Eigen::Map<const Rows> matrix(pattern.rows, pattern.rows, std::ssize(pattern.values),
                                          pattern.offsets.data(), pattern.columns.data(), values);
      solver->setTolerance(member_rtol).compute(matrix);
      Eigen::Map<Eigen::VectorXd>(x, pattern.rows) =
          solver->solve(Eigen::Map<const Eigen::VectorXd>(b, pattern.rows));
    };
  });
}

template <int Size, int Triangles>
Contender eigen_dense(const std::string& name, const Systems& systems) {
  using Square = Eigen::Matrix<double, Size, Size>;
  using Column = Eigen::Matrix<double, Size, 1>;
  return looped(name, systems, [] {
    return [solver = std::make_shared<Eigen::ConjugateGradient<Square, Triangles>>()](
               const double* values, const double* b, double* x) {
      solver->setTolerance(member_rtol).compute(Eigen::Map<const Square>(values, 32, 32));
      Eigen::Map<Column>(x, 32) = solver->solve(Eigen::Map<const Column>(b, 32));
    };
  });
}

Contender eigen_cholesky(const Systems& systems) {
  using Square = Eigen::Matrix<double, 32, 32>;
  using Column = Eigen::Matrix<double, 32, 1>;
  return looped("Eigen LLT, fixed size", systems, [] {
    return [solver = std::make_shared<Eigen::LLT<Square>>()](const double* values, const double* b,
                                                             double* x) {
      solver->compute(Eigen::Map<const Square>(values));
      Eigen::Map<Column>{x} = solver->solve(Eigen::Map<const Column>(b));
    };
  });
}

Contender lapack(const Systems& systems) {
  return looped("LAPACK dposv", systems, [] {
    return [factor = std::vector<double>(std::size_t{32} * 32)](
               const double* values, const double* b, double* x) mutable {
      const int size = 32;
      const int one = 1;
      int info = 0;
      std::copy_n(values, factor.size(), factor.data());
      std::copy_n(b, size, x);
      dposv_("L", &size, &one, factor.data(), &size, x, &size, &info, 1);
    };
  });
}

void race_systems(const std::string& title, const Systems& systems,
                  const std::vector<Contender>& contenders) {
  const std::vector<double> seconds = median_seconds(contenders, 1);
  if (!is_root()) {
    return;
  }
  fmt::print("\n{} {}\n", member_count, title);
  for (std::size_t c = 0; c < contenders.size(); ++c) {
    const std::vector<double> x = contenders[c].answer();
    Problem member = systems.first;
    double worst = 0;
    for (Index k = 0; k < member_count; ++k) {
      std::copy_n(&systems.values[k * systems.entries()], systems.entries(), member.values.begin());
      member.b.assign(&systems.b[k * member.rows], &systems.b[k * member.rows] + member.rows);
      worst = std::max(worst, relative_residual(member, {&x[k * member.rows],
                                                         &x[k * member.rows] + member.rows}));
    }
    if (!(worst <= 1.001 * member_rtol)) {
      throw std::runtime_error(
          fmt::format("{} left a relative residual of {}", contenders[c].name, worst));
    }
    fmt::print("  {:<32}{:7.3f} s {:6.2f}x\n", contenders[c].name, seconds[c],
               seconds[c] / seconds[0]);
  }
}

}  // namespace

void race_small_systems() {
  constexpr int both = Eigen::Lower | Eigen::Upper;
  const Systems sparse = is_root() ? sparse_systems() : Systems{};
  race_systems("sparse systems of order 128", sparse,
               {batched(sparse, thalweg::Csr<double>{128, 128, sparse.first.offsets,
                                                     sparse.first.columns, sparse.values}),
                eigen_sparse<both>("Eigen CG", sparse),
                eigen_sparse<Eigen::Lower>("Eigen CG, one triangle", sparse)});
  const Systems dense = is_root() ? dense_systems() : Systems{};
  race_systems(
      "dense systems of order 32", dense,
      {batched(dense, thalweg::Dense<double>{32, 32, dense.values}),
       eigen_dense<32, both>("Eigen CG, fixed size", dense),
       eigen_dense<Eigen::Dynamic, both>("Eigen CG", dense), eigen_cholesky(dense), lapack(dense)});
}

}  // namespace race

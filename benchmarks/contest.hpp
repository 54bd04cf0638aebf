// Times contenders in turn on one problem.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "problem.hpp"

namespace race {

struct Contender {
  std::string name;
  /// Whether every MPI rank takes part. Otherwise rank 0 runs it while the others sleep.
  bool on_all_ranks = false;
  double setup_seconds = 0;
  /// One whole solve, with the set-up already done.
  std::function<void()> solve;
  /// The last solve's x; empty on other ranks than 0.
  std::function<std::vector<double>()> answer{};
  /// If it is given, every rank calls it before each timing.
  std::function<void()> prepare{};
  /// Whether it calls the BLAS from several threads, so that the BLAS must not start its own.
  bool has_own_threads = false;
};

bool is_root();
int rank_count();

/// A barrier that leaves the core free while it waits.
void sleep_until_all_arrive();

double seconds_of(const std::function<void()>& work);

/// The seconds of a solve, from one timing of `repeats`.
double time_solves(const Contender& contender, int repeats);

/// The median of those for each contender, over interleaved rounds.
std::vector<double> median_seconds(const std::vector<Contender>& contenders, int repeats);

/// The same, but it throws unless every answer gives the first one's objective, to six digits or
/// within `slack`.
std::vector<double> run_contest(const std::vector<Contender>& contenders, int repeats, double slack,
                                const std::function<double(const std::vector<double>&)>& objective);

/// Thalweg's entry: at most `steps` steps, with its final check of the answer included.
Contender thalweg_contender(const thalweg::Matrix<double>& matrix, const std::vector<double>& b,
                            Index steps, bool is_steepest = false);

/// Eigen's least-squares CG with its column scaling, for exactly *steps steps.
Contender eigen_lstsq_contender(const Rectangle& problem, const Index* steps);
/// Likewise PETSc's LSQR on all ranks, and SciPy's LSMR in a process of its own.
Contender petsc_lstsq_contender(const Rectangle& problem, const Index* steps);
Contender scipy_lstsq_contender(const Rectangle& problem, const Index* steps);

/// With both triangles and all threads, or with one triangle and one thread.
Contender eigen_contender(const Problem& problem, bool one_triangle);

/// AIJ if `block_size` is 0, and otherwise SBAIJ.
Contender petsc_contender(const Problem& problem, int block_size, bool on_all_ranks);

void start_petsc();
void stop_petsc();

/// Of the ratios against the fastest peer.
void print_summary(const std::vector<double>& ratios);

void report_bandwidth();
/// How near to that bandwidth Thalweg's steps come.
void report_streaming(const Problem& problem);
/// Each is a generator or a file.
void race_large(const std::vector<std::string>& names, bool is_steepest);
/// The same with Thalweg on all ranks, against PETSc alone.
void race_on_ranks(const std::vector<std::string>& specifications);
void race_files(const std::vector<std::string>& paths);
/// Set-up and solve to a true 1e-8, against the peers' strongest preconditioners. With `on_ranks`,
/// Thalweg runs on all ranks, against the peers' multigrid and against itself on threads.
void race_to_solution(const std::vector<std::string>& names, bool on_ranks);
/// How multigrid's steps, time and memory grow with the size of a grid.
void report_growth();
/// The default against the best of CHOLMOD, GAMG and BoomerAMG, with near-null spaces.
void race_field(const std::vector<std::string>& names);
/// The default against the best preconditioner that can be named.
void race_default(const std::vector<std::string>& names);
/// The same over 50 implicit time steps, for a stiffness NAME.npz with its NAME.mass.npz.
void race_time_steps(const std::string& name);
/// The default against LAPACK: on a kernel matrix, and on an ill-conditioned regression.
void race_kernel(Index size);
void race_tall_regression();
void race_dense(Index size);
/// Batches: of small systems, and of right-hand sides.
void race_small_systems();
void race_many_sides();
/// Least squares, dense and sparse.
void race_lstsq();

}  // namespace race

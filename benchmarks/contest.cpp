#include "contest.hpp"

#include <cblas.h>
#include <fmt/core.h>
#include <mpi.h>
#include <sched.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <memory>
#include <optional>
#include <stdexcept>
#include <thread>

namespace race {
namespace {

using namespace std::chrono_literals;

constexpr int rounds = 5;

/// Long enough for the last contender's idle threads to stop spinning.
constexpr auto settling_time = 120ms;

/// Keeps this rank on a core of its own for a while, as mpirun's binding would.
class CoreBinding {
public:
  CoreBinding() {
    sched_getaffinity(0, sizeof allowed_, &allowed_);
    int skipped = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &skipped);
    for (int core = 0; core < CPU_SETSIZE; ++core) {
      if (CPU_ISSET(core, &allowed_) && skipped-- == 0) {
        cpu_set_t own{};
        CPU_SET(core, &own);
        sched_setaffinity(0, sizeof own, &own);
      }
    }
  }
  CoreBinding(const CoreBinding&) = delete;
  CoreBinding& operator=(const CoreBinding&) = delete;
  ~CoreBinding() { sched_setaffinity(0, sizeof allowed_, &allowed_); }

private:
  cpu_set_t allowed_{};
};

}  // namespace

double time_solves(const Contender& contender, int repeats) {
  if (contender.prepare) {
    contender.prepare();
  }
  // Ranks have a core each.
  openblas_set_num_threads(contender.on_all_ranks || contender.has_own_threads ? 1 : rank_count());
  std::this_thread::sleep_for(settling_time);
  sleep_until_all_arrive();
  std::optional<CoreBinding> binding;
  if (contender.on_all_ranks) {
    binding.emplace();
    MPI_Barrier(MPI_COMM_WORLD);
  }
  double seconds = 0;
  if (contender.on_all_ranks || is_root()) {
    seconds = seconds_of([&] {
      for (int k = 0; k < repeats; ++k) {
        contender.solve();
      }
    });
  }
  sleep_until_all_arrive();
  return seconds / repeats;
}

bool is_root() {
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  return rank == 0;
}

int rank_count() {
  int count = 0;
  MPI_Comm_size(MPI_COMM_WORLD, &count);
  return count;
}

void sleep_until_all_arrive() {
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ibarrier(MPI_COMM_WORLD, &request);
  int done = 0;
  while (MPI_Test(&request, &done, MPI_STATUS_IGNORE) == MPI_SUCCESS && done == 0) {
    std::this_thread::sleep_for(10ms);
  }
}

double seconds_of(const std::function<void()>& work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

std::vector<double> median_seconds(const std::vector<Contender>& contenders, int repeats) {
  std::vector<std::vector<double>> timings(contenders.size());
  for (int round = 0; round < rounds; ++round) {
    for (std::size_t c = 0; c < contenders.size(); ++c) {
      timings[c].push_back(time_solves(contenders[c], repeats));
    }
  }

  std::vector<double> medians;
  for (std::vector<double>& own : timings) {
    std::ranges::sort(own);
    medians.push_back(own[rounds / 2]);
  }
  return medians;
}

std::vector<double> run_contest(
    const std::vector<Contender>& contenders, int repeats, double slack,
    const std::function<double(const std::vector<double>&)>& objective) {
  std::vector<double> medians = median_seconds(contenders, repeats);
  double expected = 0;
  for (std::size_t c = 0; c < contenders.size(); ++c) {
    const Contender& contender = contenders[c];
    const auto x = contender.on_all_ranks || is_root() ? contender.answer() : std::vector<double>{};
    if (is_root()) {
      // Equally many steps of CG reach the same objective, up to rounding.
      const double reached = objective(x);
      expected = c == 0 ? reached : expected;
      check_objective(contender.name, reached, expected, slack);
    }
  }
  return medians;
}

void print_summary(const std::vector<double>& ratios) {
  if (!is_root() || ratios.empty()) {
    return;
  }
  double log_sum = 0;
  for (const double ratio : ratios) {
    log_sum += std::log(ratio);
  }
  fmt::print("Against the fastest peer: geometric mean {:.2f}x, least {:.2f}x\n",
             std::exp(log_sum / static_cast<double>(ratios.size())), std::ranges::min(ratios));
}

Contender thalweg_contender(const thalweg::Matrix<double>& matrix, const std::vector<double>& b,
                            Index steps, bool is_steepest) {
  if (!is_root()) {
    return {};
  }
  const thalweg::Options options{
      .method = is_steepest ? thalweg::Method::steepest : thalweg::Method::cg,
      .preconditioner = thalweg::Preconditioner::jacobi,
      .max_iterations = steps,
      .device = thalweg::Device::cpu()};
  std::shared_ptr<thalweg::Solver<double>> solver;
  const double setup =
      seconds_of([&] { solver = std::make_shared<thalweg::Solver<double>>(matrix, options); });
  const auto x = std::make_shared<std::vector<double>>(b.size());
  const auto solve = [solver, x, &b, steps] {
    std::ranges::fill(*x, 0.0);
    if (solver->solve(b, *x).iterations != steps) {
      throw std::runtime_error("Thalweg took fewer steps than the race is over");
    }
  };
  return {.name = "Thalweg", .setup_seconds = setup, .solve = solve, .answer = [x] { return *x; }};
}

}  // namespace race

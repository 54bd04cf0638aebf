// Races unpreconditioned CG against a plain one on cuSPARSE and cuBLAS, with all data on the GPU.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <functional>
#include <iostream>

#include "base/stopwatch.hpp"
#include "cuda/placement.hpp"
#include "gpusim/control.hpp"
#include "plain_cg.hpp"
#include "problem.hpp"

namespace race {
namespace {

namespace cuda = thalweg::detail::cuda;

constexpr Index most_steps = 192;
constexpr int rounds = 5;

void race_on(const std::string& specification) {
  Problem problem = full_problem(thalweg::generate(specification));
  problem.b.assign(problem.rows, 1.0);
  cuda::WorkQueue queue(nullptr);
  const auto matrix = cuda::in_memory<double>(thalweg::Memory::device, view_of(problem), queue);
  const cuda::Buffer<double> b(problem.rows);
  const cuda::Buffer<double> x(problem.rows);
  queue.upload(problem.b.data(), b.data(), problem.rows);

  thalweg::Solver<double> solver(matrix, {.preconditioner = thalweg::Preconditioner::none,
                                          .max_iterations = most_steps,
                                          .history = true});
  PlainCg plain(std::get<thalweg::Csr<double>>(matrix.form()));
  const std::array<std::function<void()>, 2> contenders{
      [&] {
        follow(problem, solver.solve(thalweg::on_device(b.data(), problem.rows),
                                     thalweg::on_device(x.data(), problem.rows)));
      },
      [&] { plain.solve(b.data(), x.data(), problem.steps); }};

  std::array<std::array<double, rounds>, 2> seconds{};
  std::array<double, 2> objectives{};
  std::vector<double> answer(problem.rows);
  for (int round = 0; round < rounds; ++round) {
    for (std::size_t c = 0; c < contenders.size(); ++c) {
      queue.clear(x);
      queue.wait();
      const thalweg::detail::Stopwatch stopwatch;
      contenders[c]();
      queue.wait();
      seconds[c][round] = stopwatch.seconds();
      queue.download(x.data(), answer.data(), problem.rows);
      objectives[c] = objective(problem, answer);
    }
    check_objective("cuSPARSE + cuBLAS", objectives[1], objectives[0], problem.slack);
  }

  fmt::print("{}: {} steps, and the answers agree. ", specification, problem.steps);
  if (gpusim::control() != nullptr) {
    fmt::print("Times in the simulator mean nothing.\n");
    return;
  }
  const auto step_ms = [&](std::size_t c) {
    std::ranges::sort(seconds[c]);
    return 1e3 * seconds[c][rounds / 2] / static_cast<double>(problem.steps);
  };
  fmt::print("Thalweg {:.4f} ms a step, cuSPARSE + cuBLAS {:.4f}: {:.2f}x\n", step_ms(0),
             step_ms(1), step_ms(1) / step_ms(0));
}

}  // namespace
}  // namespace race

int main(int argc, char** argv) try {
  fmt::print("{}\n", thalweg::cuda_devices().front().name);
  std::for_each(argv + 1, argv + argc, race::race_on);
} catch (const std::exception& error) {
  std::cerr << "gpu_race: " << error.what() << '\n';
  return 1;
}

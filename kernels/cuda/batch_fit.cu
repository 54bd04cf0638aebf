// Batched fits on the GPU, with one thread for each member and two launches for each round.
#include "cuda/batches.hpp"
#include "cuda/pipeline.hpp"
#include "cuda/reductions.cuh"

namespace thalweg::detail::cuda {
namespace {

struct DeviceProgram {
  const Instruction* code;
  Index length;
  /// The registers of neighbouring members are interleaved, so that their accesses coalesce.
  double* registers;
};

__global__ void __launch_bounds__(tuning::block, 1)
    evaluate_formula(const __grid_constant__ FitRound round, DeviceProgram program) {
  const Index m = thread_number();
  if (m >= round.members || !round.is_wanted(m)) {
    return;
  }
  double* const sums = round.sums(m);
  for (int k = 0; k < FitRound::pairs_of(round.parameters + 1); ++k) {
    sums[k] = 0;
  }
  double values[most_batched_parameters + 1];
  for (Index i = round.first_row(m); i < round.first_row(m + 1); ++i) {
    run_program<1>(
        program.code, program.length, program.registers + m, round.members,
        [&](Index k, double* lane) {
          *lane = k < round.parameters ? round.trial(m)[k] : round.columns[k - round.parameters][i];
        },
        [&](Index a, const double* lane) {
          values[a] = *lane;
          for (int b = 0; b <= a; ++b) {
            sums[FitRound::pairs_of(static_cast<int>(a)) + b] += values[a] * values[b];
          }
        });
  }
}

struct FitStage {
  FitRound round;
  BatchedLmOptions options;
  FitOutputs outputs;
};

__global__ void __launch_bounds__(tuning::block, 1)
    begin_fits(const __grid_constant__ FitStage stage) {
  if (const Index m = thread_number(); m < stage.round.members) {
    BatchedLm<0>(stage.round, stage.options, stage.outputs, m).begin();
  }
}

/// Raises *latest to `number` if any member goes on.
__global__ void __launch_bounds__(tuning::block, 1)
    advance_fits(const __grid_constant__ FitStage stage, unsigned number, unsigned* latest) {
  const Index m = thread_number();
  const bool goes_on = m < stage.round.members &&
                       BatchedLm<0>(stage.round, stage.options, stage.outputs, m).advance();
  if (__any_sync(whole_warp, goes_on) != 0 && lane_number() == 0) {
    atomicMax(latest, number);
  }
}

void evaluate(const FitJob& job, const FitRound& round, DeviceProgram program, Grid grid) {
  if (job.function == nullptr) {
    launch(evaluate_formula, grid, round, program);
    return;
  }
  // An error from before the call is the host program's own.
  const bool was_clear = cudaPeekAtLastError() == cudaSuccess;
  job.function->on_device(round, grid.stream);
  if (was_clear) {
    check(cudaPeekAtLastError(), "running the model");
  }
}

/// The host checks for the end only every few rounds. A round with nothing to do costs two empty
/// launches.
void run_rounds(const FitJob& job, const FitStage& stage, DeviceProgram program, unsigned* latest,
                cudaStream_t stream) {
  constexpr unsigned rounds_per_look = 4;
  const Grid grid{(stage.round.members + tuning::block - 1) / tuning::block, tuning::block, 0,
                  stream};
  check(cudaMemsetAsync(latest, 0, sizeof *latest, stream), "clearing device memory");
  launch(begin_fits, grid, stage);
  for (unsigned number = 0, seen = 0; seen == number;) {
    do {
      evaluate(job, stage.round, program, grid);
      launch(advance_fits, grid, stage, ++number, latest);
    } while (number % rounds_per_look != 0);
    transfer(latest, &seen, sizeof seen, cudaMemcpyDeviceToHost, stream);
  }
}

}  // namespace

void fit_members(const FitJob& job, BatchShare& share) {
  const Buffer<Instruction> code = copy_of(job.code.data(), std::ssize(job.code), share.stream);
  const Buffer<unsigned> latest(1);
  constexpr Index item = sizeof(double);
  const Index record_size = BatchedLm<0>::record_size(job.parameters);
  const FitOutputs& outputs = job.outputs;
  const bool has_history = outputs.history != nullptr;
  std::vector<MemberArray> arrays{
      {job.offsets, nullptr, Memory::host, sizeof(Index), nullptr, 1},
      {outputs.x, outputs.x, Memory::host, job.parameters * item},
      {nullptr, outputs.standard_errors, Memory::host, job.parameters * item},
      {nullptr, outputs.outcomes, Memory::host, sizeof(Member)},
      {outputs.history_offsets, nullptr, Memory::host, has_history ? Index{sizeof(Index)} : 0,
       nullptr, 1},
      {nullptr, outputs.history, Memory::host, has_history ? Index{sizeof(Iteration)} : 0,
       outputs.history_offsets},
      {nullptr, nullptr, Memory::host, record_size * item},
      {nullptr, nullptr, Memory::host, job.registers * item},
      {nullptr, outputs.progress, Memory::host, sizeof(FitProgress)}};
  const std::size_t first_column = arrays.size();
  for (const double* const column : job.columns) {
    arrays.push_back({column, nullptr, Memory::host, item, job.offsets});
  }

  run_in_chunks(
      share, arrays, [&](Range members, std::span<void* const> parts, cudaStream_t stream) {
        const auto numbers = [&](std::size_t k) { return static_cast<double*>(parts[k]); };
        FitStage stage{{members.size(),
                        job.parameters,
                        static_cast<const Index*>(parts[0]),
                        {},
                        numbers(6),
                        record_size},
                       job.options,
                       {numbers(1), numbers(2), static_cast<Member*>(parts[3]),
                        static_cast<FitProgress*>(parts[8]), static_cast<const Index*>(parts[4]),
                        has_history ? static_cast<Iteration*>(parts[5]) : nullptr}};
        for (std::size_t c = 0; c < job.columns.size(); ++c) {
          stage.round.columns[c] = numbers(first_column + c);
        }
        run_rounds(job, stage, {code.data(), code.size(), numbers(7)}, latest.data(), stream);
      });
}

}  // namespace thalweg::detail::cuda

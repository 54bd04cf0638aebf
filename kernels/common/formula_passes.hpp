// The passes that run compiled formulas.
#pragma once

#include "common/formula_program.hpp"

namespace thalweg::detail {

/// A program in back-end memory, with room for its registers.
struct LoadedProgram {
  const Instruction* code = nullptr;
  Index length = 0;
  double* registers = nullptr;
};

/// Runs a program once. Its inputs are x and then v; its outputs are a number and then a vector.
template <class T>
struct EvaluateFormula {
  LoadedProgram program;
  Index size;
  const T* x;
  const T* v;
  double* number;
  T* vector;

  THALWEG_HOST_DEVICE void operator()(Index /*only*/) const {
    run_program<1>(
        program.code, program.length, program.registers, 1,
        [this](Index k, double* lane) { *lane = k < size ? x[k] : v[k - size]; },
        [this](Index k, const double* lane) {
          if (k == 0) {
            *number = *lane;
          } else {
            vector[k - 1] = static_cast<T>(*lane);
          }
        });
  }
};

/// Returns the number of rows that a worker evaluates at once. On the CPU, many rows amortise the
/// cost of decoding each instruction.
constexpr int model_width(Memory memory) { return memory == Memory::host ? 128 : 1; }

/// A program whose inputs are the parameters and then a row of the data.
struct ModelRun {
  /// Each worker has `register_count` registers, each of model_width() lanes.
  LoadedProgram program;
  Index register_count;
  Index workers;
  const double* parameters;
  Index parameter_count;
  /// The table of data, in column-major order.
  const double* data;
};

/// Evaluates a model on every row. Output 0 is the row's residual, and the other outputs are its
/// row of the column-major Jacobian.
template <class T, int Width>
struct EvaluateModel {
  ModelRun run;
  Index rows;
  T* residuals;
  T* jacobian;

  THALWEG_HOST_DEVICE void operator()(Index worker) const {
    // Neighbouring GPU threads take neighbouring rows and registers. A CPU worker keeps to its own.
    const Index blocks = (rows + Width - 1) / Width;
    const Index first = Width == 1 ? worker : blocks * worker / run.workers;
    const Index end = Width == 1 ? blocks : blocks * (worker + 1) / run.workers;
    double* const registers =
        run.program.registers + (Width == 1 ? worker : worker * run.register_count * Width);
    for (Index block = first; block < end; block += Width == 1 ? run.workers : 1) {
      run_block(block * Width, registers);
    }
  }

  THALWEG_HOST_DEVICE void run_block(Index top, double* registers) const {
    const Index height = rows - top < Width ? rows - top : Width;
    const auto input = [&](Index k, double* lanes) {
      const bool is_column = k >= run.parameter_count;
      const double* const source =
          is_column ? run.data + (k - run.parameter_count) * rows + top : run.parameters + k;
      const Index own = is_column ? height : 0;
      for (Index lane = 0; lane < own; ++lane) {
        lanes[lane] = source[lane];
      }
      const double first = source[0];
      for (Index lane = own; lane < Width; ++lane) {
        lanes[lane] = first;
      }
    };
    const auto output = [&](Index k, const double* lanes) {
      T* const target = (k == 0 ? residuals : jacobian + (k - 1) * rows) + top;
      for (Index lane = 0; lane < height; ++lane) {
        target[lane] = static_cast<T>(lanes[lane]);
      }
    };
    run_program<Width>(run.program.code, run.program.length, registers,
                       Width == 1 ? run.workers : Width, input, output);
  }
};

}  // namespace thalweg::detail

// The boundary between the public API and the code that is compiled once per back end.
#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "base/interface.hpp"
#include "batch/multi_rhs_job.hpp"
#include "krylov/lanczos.hpp"
#include "options/resolved_options.hpp"
#include "precond/config.hpp"
#include "space/space.hpp"
#include "thalweg/matrix.hpp"
#include "thalweg/result.hpp"
#include "thalweg/solve.hpp"

namespace thalweg::detail {

/// What is fixed for the life of an engine.
template <class T>
struct EngineSetup {
  Matrix<T> matrix;
  Recipe recipe;
  /// Present with Preconditioner::custom.
  std::optional<Matrix<T>> custom_preconditioner;
  Device device;
  Stream stream = nullptr;
  int threads = 0;
  /// Null unless the rows are one rank's share.
  std::shared_ptr<const Partition> partition{};
};

template <class T>
class Engine : public Interface {
public:
  /// Takes a matrix of the same size and form.
  virtual void update(const Matrix<T>& matrix, Reuse reuse) = 0;

  /// Fills in the outcome, the preconditioner, and the time of any set-up that it did.
  virtual Result solve(VectorView<const T> b, VectorView<T> x, const ResolvedOptions& options) = 0;

  virtual void solve_many(const MultiRhsJob<T>& job, const ResolvedOptions& options) = 0;

  /// For a matrix with rows, and the recipe's preconditioner.
  virtual Spectrum spectrum(const LanczosLimits& limits) = 0;
};

template <class T>
std::unique_ptr<Engine<T>> make_cpu_engine(const EngineSetup<T>& setup);

/// For work that keeps nothing between calls.
struct SpaceSetup {
  Index size = 0;
  /// Of the largest matrix that will be loaded.
  Index entries = 0;
  Stream stream = nullptr;
  int threads = 0;
  /// Those to be joined, if any.
  Comm* comm = nullptr;
};

template <class T>
using SpaceWork = std::function<void(ArraySpace<T>&)>;

template <class T>
void with_cpu_space(const SpaceSetup& setup, const SpaceWork<T>& work);

}  // namespace thalweg::detail

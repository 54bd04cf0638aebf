// The boundary between the host code, which is compiled once, and the code for each back end.
#pragma once

#include "krylov/correction_solver.hpp"

namespace thalweg::detail {

struct ExecutorSetup {
  /// The length of this rank's vectors.
  Index size = 0;
  /// The entries of the largest matrix that will be loaded, by which the CPU sizes its thread team.
  Index entries = 0;
  Stream stream = nullptr;
  int threads = 0;
  /// The ranks to be joined, if any. They must outlive the executor.
  Comm* comm = nullptr;
};

/// Owns a back end, and offers its vectors and its CG kernels. On a GPU, that device must be
/// current whenever the executor, or anything made from it, is used or destroyed.
template <class T>
class Executor : public CgFactory {
public:
  virtual ArraySpace<T>& space() = 0;
};

template <class T>
std::unique_ptr<Executor<T>> make_cpu_executor(const ExecutorSetup& setup);

/// This one is defined in the CUDA plugin, and works on the current device.
template <class T>
std::unique_ptr<Executor<T>> make_cuda_executor(const ExecutorSetup& setup);

}  // namespace thalweg::detail

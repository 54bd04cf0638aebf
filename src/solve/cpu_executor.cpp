// Instantiates the kernels for the CPU.
#include "cpu/backend.hpp"
#include "solve/backend_executor.hpp"

namespace thalweg::detail {

template <class T>
std::unique_ptr<Executor<T>> make_cpu_executor(const ExecutorSetup& setup) {
  return std::make_unique<BackendExecutor<cpu::CpuBackend, T>>(setup, setup.size, setup.entries,
                                                               setup.threads);
}

template std::unique_ptr<Executor<float>> make_cpu_executor(const ExecutorSetup&);
template std::unique_ptr<Executor<double>> make_cpu_executor(const ExecutorSetup&);

}  // namespace thalweg::detail

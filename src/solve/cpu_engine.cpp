// The methods, instantiated for the CPU.
#include "base/memory.hpp"
#include "cpu/backend.hpp"
#include "matrix/entries.hpp"
#include "solve/linear_engine.hpp"

namespace thalweg::detail {

template <class T>
std::unique_ptr<Engine<T>> make_cpu_engine(const EngineSetup<T>& setup) {
  // They count against the memory that is left only once they are written to, which is too late.
  constexpr std::size_t least_vectors = 4;
  cpu::require_memory("the solve", least_vectors * setup.matrix.rows() * sizeof(T));
  return std::make_unique<LinearEngine<cpu::CpuBackend, T>>(
      setup, setup.matrix.rows(), product_entries(setup.matrix), setup.threads);
}

template <class T>
void with_cpu_space(const SpaceSetup& setup, const SpaceWork<T>& work) {
  cpu::CpuBackend backend(setup.size, setup.entries, setup.threads);
  if (setup.comm != nullptr) {
    backend.join(*setup.comm);
  }
  BackendSpace<cpu::CpuBackend, T> space(backend, setup.size);
  work(space);
}

template void with_cpu_space(const SpaceSetup&, const SpaceWork<float>&);
template void with_cpu_space(const SpaceSetup&, const SpaceWork<double>&);
template std::unique_ptr<Engine<float>> make_cpu_engine(const EngineSetup<float>&);
template std::unique_ptr<Engine<double>> make_cpu_engine(const EngineSetup<double>&);

}  // namespace thalweg::detail

// The runtime's calls that register, describe and launch kernels.
#include <cuda_runtime_api.h>

#include <algorithm>
#include <climits>
#include <cstring>

#include "runtime/registry.hpp"
#include "runtime/simulator.hpp"

namespace gpusim {
namespace {

/// What stands between <<< and >>>.
struct Configuration {
  dim3 grid;
  dim3 block;
  std::size_t shared_bytes;
  cudaStream_t stream;
};

thread_local std::vector<Configuration> configurations;

Kernel& loaded(Simulator& simulator, const void* function) {
  return find_kernel(function).on(this_thread().device, simulator.memory);
}

std::size_t dynamic_shared_limit(const void* function, const Program& program) {
  return find_kernel(function).dynamic_shared_limit.value_or(Settings::default_shared_bytes -
                                                             program.static_shared_bytes());
}

void require_possible(dim3 grid, dim3 block, const Program& program) {
  const std::uint64_t threads = std::uint64_t{block.x} * block.y * block.z;
  require(threads > 0 && threads <= program.max_threads && block.z <= 64,
          cudaErrorInvalidConfiguration);
  require(std::min({grid.x, grid.y, grid.z}) > 0 && grid.x <= INT_MAX &&
              std::max(grid.y, grid.z) <= 65535,
          cudaErrorInvalidConfiguration);
}

}  // namespace
}  // namespace gpusim

using gpusim::answer;
using gpusim::require;
using gpusim::Settings;
using gpusim::Simulator;

cudaError_t cudaLaunchKernel(const void* func, dim3 gridDim, dim3 blockDim, void** args,
                             size_t sharedMem, cudaStream_t stream) {
  return answer([&](Simulator& simulator) {
    gpusim::Kernel& kernel = gpusim::loaded(simulator, func);
    const gpusim::Program& program = kernel.program();
    gpusim::require_possible(gridDim, blockDim, program);
    require(sharedMem <= gpusim::dynamic_shared_limit(func, program));
    simulator.ledger.pass(gpusim::Failure::launch);

    gpusim::Launch launch{gpusim::this_thread().device,
                          gridDim,
                          blockDim,
                          sharedMem,
                          std::vector<std::byte>(program.parameter_bytes),
                          simulator.settings.block_budget};
    for (std::size_t k = 0; const gpusim::Extent parameter : program.parameters) {
      std::memcpy(&launch.parameters[parameter.offset], args[k++], parameter.bytes);
    }
    const auto run = [&simulator, &kernel, launch] {
      kernel.run(launch, simulator.memory, simulator.races);
    };
    simulator.scheduler.enqueue(simulator.own_stream(stream),
                                {gpusim::find_kernel(func).name(), run});
  });
}

/// Its attributes only ask for overlap with other kernels, which is never promised.
cudaError_t cudaLaunchKernelExC(const cudaLaunchConfig_t* config, const void* func, void** args) {
  return cudaLaunchKernel(func, config->gridDim, config->blockDim, args, config->dynamicSmemBytes,
                          config->stream);
}

cudaError_t cudaFuncGetAttributes(cudaFuncAttributes* attr, const void* func) {
  return answer([&](Simulator& simulator) {
    const gpusim::Program& program = gpusim::loaded(simulator, func).program();
    *attr = {};
    attr->ptxVersion = gpusim::find_kernel(func).image().architecture();
    attr->binaryVersion = Settings::architecture;
    attr->maxThreadsPerBlock = static_cast<int>(program.max_threads);
    attr->sharedSizeBytes = program.static_shared_bytes();
    attr->maxDynamicSharedSizeBytes = static_cast<int>(gpusim::dynamic_shared_limit(func, program));
  });
}

cudaError_t cudaFuncSetAttribute(const void* func, cudaFuncAttribute attr, int value) {
  return answer([&](Simulator& simulator) {
    if (attr != cudaFuncAttributeMaxDynamicSharedMemorySize) {
      gpusim::unsupported("a function attribute other than the limit on shared memory");
    }
    const std::size_t fixed = gpusim::loaded(simulator, func).program().static_shared_bytes();
    require(value >= 0 && value + fixed <= Settings::most_shared_bytes);
    gpusim::find_kernel(func).dynamic_shared_limit = value;
  });
}

cudaError_t cudaOccupancyMaxActiveBlocksPerMultiprocessorWithFlags(int* numBlocks,
                                                                   const void* /*func*/,
                                                                   int blockSize,
                                                                   size_t /*dynamicSMemSize*/,
                                                                   unsigned /*flags*/) {
  return answer([&](Simulator&) {
    require(blockSize > 0);
    *numBlocks = Settings::threads_per_multiprocessor / blockSize;
  });
}

// What nvcc's host stubs call. A module's variables are placed when a kernel first names them.
// NOLINTBEGIN(bugprone-reserved-identifier)
extern "C" {

void** __cudaRegisterFatBinary(void* wrapper) {
  return reinterpret_cast<void**>(new gpusim::Image(wrapper));
}

void __cudaRegisterFatBinaryEnd(void** /*image*/) {}
void __cudaUnregisterFatBinary(void** /*image*/) {}
char __cudaInitModule(void** /*image*/) { return 1; }
void __cudaRegisterVar(void**, char*, char*, const char*, int, size_t, int, int) {}

void __cudaRegisterFunction(void** image, const char* host_function, char*, const char* symbol, int,
                            uint3*, uint3*, dim3*, dim3*, int*) {
  const std::scoped_lock lock(gpusim::simulator().mutex);
  register_kernel(host_function, *reinterpret_cast<gpusim::Image*>(image), symbol);
}

unsigned __cudaPushCallConfiguration(dim3 grid, dim3 block, size_t shared, cudaStream_t stream) {
  gpusim::configurations.push_back({grid, block, shared, stream});
  return 0;
}

cudaError_t __cudaPopCallConfiguration(dim3* grid, dim3* block, size_t* shared, void* stream) {
  const gpusim::Configuration configuration = gpusim::configurations.back();
  gpusim::configurations.pop_back();
  *grid = configuration.grid;
  *block = configuration.block;
  *shared = configuration.shared_bytes;
  *static_cast<cudaStream_t*>(stream) = configuration.stream;
  return cudaSuccess;
}

cudaError_t __cudaGetKernel(cudaKernel_t* kernel, const void* host_function) {
  *kernel = static_cast<cudaKernel_t>(const_cast<void*>(host_function));
  return cudaSuccess;
}

cudaError_t __cudaLaunchKernel(cudaKernel_t kernel, dim3 grid, dim3 block, void** arguments,
                               size_t shared, cudaStream_t stream) {
  return cudaLaunchKernel(kernel, grid, block, arguments, shared, stream);
}
}
// NOLINTEND(bugprone-reserved-identifier)

// Loads the CUDA plugin.
#include <dlfcn.h>

#include "api/cuda_plugin.hpp"
#include "base/plugin.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {
namespace {

/// Returns the plugin's table, or else the reason why there is none.
std::variant<const void*, std::string> load_cuda() try {
  if (std::string_view(cuda_plugin_file).empty()) {
    return std::string(
        "this build of Thalweg has no CUDA back end, since it was made without nvcc");
  }
  // Looking for the driver is far cheaper than loading cuBLAS to learn that there is none.
  if (dlopen("libcuda.so.1", RTLD_LAZY) == nullptr) {
    return std::string("no NVIDIA driver is installed (") + dlerror() + ')';
  }
  return load_plugin(cuda_plugin_file, "the CUDA back end");
} catch (const ResourceError& error) {
  return std::string(error.what());
}

}  // namespace

const CudaPlugin& cuda_plugin() {
  // A failure is remembered too, since every call with an automatic device asks again. It is
  // never destroyed, because a global Solver needs it in its destructor.
  static const auto& loaded = *new auto(load_cuda());
  if (const auto* const failure = std::get_if<std::string>(&loaded)) {
    throw DeviceError("no CUDA device: " + *failure);
  }
  return *static_cast<const CudaPlugin*>(std::get<const void*>(loaded));
}

}  // namespace thalweg::detail

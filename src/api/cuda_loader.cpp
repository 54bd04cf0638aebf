// Finds and loads the CUDA plugin.
#include <dlfcn.h>
#include <fmt/core.h>

#include <filesystem>
#include <string>

#include "api/cuda_plugin.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {
namespace {

struct Loaded {
  const CudaPlugin* plugin = nullptr;
  std::string failure{};
};

/// Beside this library. Taken at load time, before the host program can change its directory.
const std::filesystem::path plugin_folder = [] {
  Dl_info self{};
  std::error_code ignored;
  const bool known = dladdr(reinterpret_cast<const void*>(&cuda_plugin), &self) != 0;
  return known ? std::filesystem::absolute(self.dli_fname, ignored).parent_path()
               : std::filesystem::path();
}();

Loaded load() {
  const std::string file = THALWEG_CUDA_PLUGIN;
  if (file.empty()) {
    return {.failure =
                "this build of Thalweg has no CUDA back end, since it was made without nvcc"};
  }
  // Looking for the driver is far cheaper than loading cuBLAS to learn that there is none.
  if (dlopen("libcuda.so.1", RTLD_LAZY) == nullptr) {
    return {.failure = fmt::format("no NVIDIA driver is installed ({})", dlerror())};
  }
  // Never closed: the CUDA runtime does not survive being unloaded.
  void* const library = dlopen((plugin_folder / file).c_str(), RTLD_NOW);
  const void* const symbol = library != nullptr ? dlsym(library, "thalweg_cuda_plugin") : nullptr;
  if (symbol == nullptr) {
    return {.failure = fmt::format("the CUDA back end could not be loaded ({})", dlerror())};
  }
  const auto* const plugin = static_cast<const CudaPlugin*>(symbol);
  if (std::string_view(plugin->version) != THALWEG_VERSION) {
    return {.failure = fmt::format("{} is from Thalweg {}, not {}", file, plugin->version,
                                   THALWEG_VERSION)};
  }
  return {.plugin = plugin};
}

}  // namespace

const CudaPlugin& cuda_plugin() {
  static const Loaded loaded = load();
  if (loaded.plugin == nullptr) {
    throw DeviceError("no CUDA device: " + loaded.failure);
  }
  return *loaded.plugin;
}

}  // namespace thalweg::detail

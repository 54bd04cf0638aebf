// Finds and loads the plugins.
#include <dlfcn.h>
#include <fmt/core.h>

#include <filesystem>
#include <string>

#include "api/cuda_plugin.hpp"
#include "base/plugin.hpp"
#include "dense/lapack.hpp"
#include "distributed/mpi_plugin.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {
namespace {

struct Loaded {
  const void* table = nullptr;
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

Loaded load(const std::string& file, std::string_view what) {
  // A program that has the static library finds them on its own search path.
  std::error_code ignored;
  const std::filesystem::path beside = plugin_folder / file;
  // Never closed: neither the CUDA runtime nor a threaded BLAS survives being unloaded.
  void* const library =
      dlopen(std::filesystem::exists(beside, ignored) ? beside.c_str() : file.c_str(), RTLD_NOW);
  const void* const symbol = library != nullptr ? dlsym(library, "thalweg_plugin") : nullptr;
  if (symbol == nullptr) {
    return {.failure = fmt::format("{} could not be loaded ({})", what, dlerror())};
  }
  const auto* const entry = static_cast<const PluginEntry*>(symbol);
  if (std::string_view(entry->version) != THALWEG_VERSION) {
    return {.failure = fmt::format("{} is from Thalweg {}, not {}", file, entry->version,
                                   THALWEG_VERSION)};
  }
  return {.table = entry->table};
}

Loaded load_cuda() {
  const std::string file = THALWEG_CUDA_PLUGIN;
  if (file.empty()) {
    return {.failure =
                "this build of Thalweg has no CUDA back end, since it was made without nvcc"};
  }
  // Looking for the driver is far cheaper than loading cuBLAS to learn that there is none.
  if (dlopen("libcuda.so.1", RTLD_LAZY) == nullptr) {
    return {.failure = fmt::format("no NVIDIA driver is installed ({})", dlerror())};
  }
  return load(file, "the CUDA back end");
}

}  // namespace

const CudaPlugin& cuda_plugin() {
  static const Loaded loaded = load_cuda();
  if (loaded.table == nullptr) {
    throw DeviceError("no CUDA device: " + loaded.failure);
  }
  return *static_cast<const CudaPlugin*>(loaded.table);
}

const MpiPlugin& mpi_plugin() {
  if (std::string_view(THALWEG_MPI_PLUGIN).empty()) {
    throw ResourceError("this build of Thalweg was made without MPI");
  }
  static const Loaded loaded = load(THALWEG_MPI_PLUGIN, "MPI");
  if (loaded.table == nullptr) {
    throw ResourceError(loaded.failure);
  }
  return *static_cast<const MpiPlugin*>(loaded.table);
}

const Lapack& lapack() {
  static const Loaded loaded = load(THALWEG_LAPACK_PLUGIN, "LAPACK");
  if (loaded.table == nullptr) {
    throw ResourceError(loaded.failure);
  }
  return *static_cast<const Lapack*>(loaded.table);
}

}  // namespace thalweg::detail

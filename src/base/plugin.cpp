#include "base/plugin.hpp"

#include <dlfcn.h>
#include <fmt/core.h>

#include <filesystem>

#include "thalweg/error.hpp"

namespace thalweg::detail {
namespace {

/// The folder of this library. It is found at load time, before the host program can change its
/// working directory.
const std::filesystem::path plugin_folder = [] {
  Dl_info self{};
  std::error_code ignored;
  const bool known = dladdr(reinterpret_cast<const void*>(&load_plugin), &self) != 0;
  return known ? std::filesystem::absolute(self.dli_fname, ignored).parent_path()
               : std::filesystem::path();
}();

}  // namespace

const void* load_plugin(const std::string& file, const std::string& what, bool is_isolated) {
  if (file.empty()) {
    throw ResourceError("this build of Thalweg was made without " + what);
  }
  // A program that has the static library finds the plugins on its own search path.
  std::error_code ignored;
  const std::filesystem::path beside = plugin_folder / file;
  const std::string path = std::filesystem::exists(beside, ignored) ? beside.string() : file;
  // It is never closed: neither the CUDA runtime nor a threaded BLAS survives being unloaded.
  void* const library = dlopen(path.c_str(), RTLD_NOW | (is_isolated ? RTLD_DEEPBIND : 0));
  const void* const symbol = library != nullptr ? dlsym(library, "thalweg_plugin") : nullptr;
  if (symbol == nullptr) {
    throw ResourceError(fmt::format("{} could not be loaded ({})", what, dlerror()));
  }
  const auto* const entry = static_cast<const PluginEntry*>(symbol);
  if (std::string_view(entry->build_hash) != build_hash) {
    throw ResourceError(fmt::format(
        "{} is from another build of Thalweg ({}, not {}); install the library and its plugins "
        "from one build",
        path, entry->build_hash, std::string_view(build_hash)));
  }
  return entry->table;
}

}  // namespace thalweg::detail

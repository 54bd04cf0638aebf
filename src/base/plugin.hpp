// Plugins: shared libraries that hold the code with optional dependencies, loaded on first use.
#pragma once

#include <string>

namespace thalweg::detail {

// cmake/build_identity.cmake generates the definitions of these constants. They are hidden, so that
// a plugin always sees its own copy and never that of the library which loads it.
#pragma GCC visibility push(hidden)
/// A hash of the library's sources, and of the compiler and the flags that affect layout.
extern const char build_hash[];
/// The plugins' file names. That of a plugin which this build leaves out is empty.
extern const char lapack_plugin_file[];
extern const char mpi_plugin_file[];
extern const char cuda_plugin_file[];
extern const char scotch_plugin_file[];
extern const char cholmod_plugin_file[];
#pragma GCC visibility pop

/// Every plugin exports one of these, under the name thalweg_plugin. Its layout must never change.
struct PluginEntry {
  /// The plugin and the library share internal types, so both must come from the same build.
  const char* build_hash;
  /// The plugin's table of functions.
  const void* table;
};

/// Loads a plugin and returns its table of functions. Throws ResourceError, naming `what` the
/// plugin provides, if it was not built, cannot be loaded or comes from another build.
///
/// An isolated plugin prefers its own dependencies to the program's. That bypasses a program's own
/// malloc() too, and so is asked for only where symbols are known to clash.
const void* load_plugin(const std::string& file, const std::string& what, bool is_isolated = false);

}  // namespace thalweg::detail

// A large library of NVIDIA's that few runs need, and that is loaded only for those.
#pragma once

#include <dlfcn.h>

namespace thalweg::detail::cuda {

/// A derived struct has a member for each function, which it initialises with find().
struct LazyLibrary {
  explicit LazyLibrary(const char* file) : library(dlopen(file, RTLD_NOW)) {}

  template <class Function>
  Function* find(const char* name) {
    void* const symbol = is_whole ? dlsym(library, name) : nullptr;
    is_whole = symbol != nullptr;
    return reinterpret_cast<Function*>(symbol);
  }

  void* library;
  /// Whether the library and all of its functions have been found.
  bool is_whole = library != nullptr;
};

}  // namespace thalweg::detail::cuda

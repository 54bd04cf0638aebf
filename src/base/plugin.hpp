// What a plugin exports, under the name thalweg_plugin.
#pragma once

namespace thalweg::detail {

struct PluginEntry {
  /// The version of Thalweg that it was built from.
  const char* version;
  /// Its functions.
  const void* table;
};

}  // namespace thalweg::detail

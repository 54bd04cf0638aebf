#include "base/plugin.hpp"
#include "distributed/repartition/scotch_plugin.hpp"

namespace thalweg::detail::repartition {

const ScotchPlugin& scotch_plugin() {
  static const void* const table =
      load_plugin(scotch_plugin_file, "the PT-Scotch plugin for repartition");
  return *static_cast<const ScotchPlugin*>(table);
}

}  // namespace thalweg::detail::repartition

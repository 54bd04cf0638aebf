// A plugin that claims to come from another build. Using its table would crash.
#include "base/plugin.hpp"

extern "C" const thalweg::detail::PluginEntry thalweg_plugin{"0123456789abcdef", nullptr};

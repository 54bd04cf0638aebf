// The version of the library.
#pragma once

#include <string_view>

namespace thalweg {

/// Returns the version of the library that is loaded at run time, as "MAJOR.MINOR.PATCH". The
/// string is null-terminated.
std::string_view version();

}  // namespace thalweg

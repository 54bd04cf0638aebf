// Which release this is.
#pragma once

#include <string_view>

namespace thalweg {

/// Of the library that the program runs with, as "MAJOR.MINOR.PATCH". It is followed by a null.
std::string_view version();

}  // namespace thalweg

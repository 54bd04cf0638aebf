// Formats rows of cells as aligned text or as CSV.
#pragma once

#include <string>
#include <vector>

namespace thalweg::cli {

/// The first row is the header.
using Rows = std::vector<std::vector<std::string>>;

std::string as_text(const Rows& rows);
std::string as_csv(const Rows& rows);

}  // namespace thalweg::cli

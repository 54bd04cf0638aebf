// Writes a vector that one process holds, or one that is partitioned among ranks.
#pragma once

#include <filesystem>

#include "base/comm.hpp"
#include "thalweg/views.hpp"

namespace thalweg::detail {

/// Writes a host vector, in the format that the path names.
template <class T>
void write_vector_file(const std::filesystem::path& path, VectorView<const T> vector);

/// Writes the same bytes for the ranks' parts, joined in rank order. It is collective. Each rank
/// formats its own part, and rank 0 writes them a window at a time. So the file is still replaced
/// atomically, may be gzipped or a pipe, and need not be on a shared file system.
template <class T>
void write_vector_file(const std::filesystem::path& path, VectorView<const T> own, Comm& comm);

}  // namespace thalweg::detail

// The CSR matrix in which preconditioners are set up, and how the host builds one.
#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "base/buffer.hpp"
#include "base/threads.hpp"
#include "thalweg/matrix.hpp"

namespace thalweg::detail {

/// A CSR matrix with base 0 and no duplicates, as host code or a kernel reads it.
struct CsrView {
  Index rows = 0;
  Index columns = 0;
  Index entries = 0;
  IndexView offsets{};
  const std::int32_t* indices = nullptr;
  const double* values = nullptr;

  THALWEG_HOST_DEVICE Range row(Index i) const { return {offsets[i], offsets[i + 1]}; }

  /// Returns the first position in the sorted row i whose column is not less than j.
  THALWEG_HOST_DEVICE Index search(Index i, Index j) const { return search(row(i), j); }
  THALWEG_HOST_DEVICE Index search(Range rest, Index j) const {
    while (rest.size() > 0) {
      const Index middle = rest.first + rest.size() / 2;
      rest = indices[middle] < j ? Range{middle + 1, rest.end} : Range{rest.first, middle};
    }
    return rest.first;
  }

  /// Returns the position of entry (i, j) in a sorted row, or -1 if there is none.
  THALWEG_HOST_DEVICE Index find(Index i, Index j) const {
    const Index k = search(i, j);
    return k < offsets[i + 1] && indices[k] == j ? k : -1;
  }

  /// Does the same in the diagonal block of a rank's rows, which may begin with ghosts.
  THALWEG_HOST_DEVICE Index find_in_block(Index i, Index j) const {
    Range rest = row(i);
    while (rest.size() > 0 && indices[rest.first] >= rows) {
      ++rest.first;
    }
    const Index k = search(rest, j);
    return k < rest.end && indices[k] == j ? k : -1;
  }
};

/// Such a matrix in host or in device memory. Copies share the arrays.
struct CsrMatrix : CsrView {
  std::shared_ptr<const void> owner{};
};

/// The arrays of a CsrMatrix while it is being built, in Buffers of the host or of a device.
template <template <class> class Array>
struct CsrBuffers {
  Array<Index> offsets;
  Array<std::int32_t> indices{};
  Array<double> values{};

  CsrMatrix into_matrix(Index columns) && {
    const auto owner = std::make_shared<const CsrBuffers>(std::move(*this));
    const Index rows = owner->offsets.size() - 1;
    return {{rows,
             columns,
             owner->values.size(),
             {owner->offsets.data(), rows + 1},
             owner->indices.data(),
             owner->values.data()},
            owner};
  }
};

/// Returns a CsrMatrix on the arrays of a Csr in any memory, unless it has other types or another
/// base.
template <class T>
std::optional<CsrMatrix> shared_csr_of(const Matrix<T>& matrix) {
  if constexpr (std::is_same_v<T, double>) {
    const auto& csr = std::get<Csr<T>>(matrix.form());
    if (csr.base == 0 && !csr.column_indices.wide()) {
      return CsrMatrix{
          {csr.rows, csr.columns, std::ssize(csr.values), csr.row_offsets,
           static_cast<const std::int32_t*>(csr.column_indices.data()), csr.values.data()},
          std::make_shared<const Matrix<T>>(matrix)};
    }
  }
  return std::nullopt;
}

/// Returns both triangles of a valid, symmetric host matrix, with sorted rows. It uses the matrix's
/// own arrays where it can.
template <class T>
CsrMatrix host_csr_of(const Matrix<T>& matrix, int threads);

/// Returns the transpose of a host matrix, with sorted rows.
CsrMatrix transpose(const CsrMatrix& matrix, int threads);

/// Collects one thread's rows of a matrix, whose lengths are not known beforehand.
class RowWriter {
public:
  /// Some consecutive rows, and the positions of their entries in the writer.
  struct Chunk {
    Range rows;
    Range entries;
    /// The position of the chunk's first entry in the finished matrix.
    Index start = 0;
  };

  /// The queue hands out groups of `group_size` rows.
  RowWriter(cpu::ChunkQueue& queue, int part, Index group_size, Index* row_ends)
      : queue_(queue), part_(part), group_size_(group_size), row_ends_(row_ends) {}

  /// Calls write(groups) for one chunk after another, which must write all their rows in order.
  template <class Write>
  void for_each_chunk(const Write& write) {
    queue_.drain(part_, [&](Range groups) {
      const Range rows{groups.first * group_size_, groups.end * group_size_};
      const Index first = entries();
      next_end_ = row_ends_ + rows.first;
      write(groups);
      chunks_.push_back({rows, {first, entries()}});
    });
  }

  void add(Index column, double value) {
    if (used_ == block_.values.size()) {
      start_block();
    }
    block_.indices[used_] = static_cast<std::int32_t>(column);
    block_.values[used_++] = value;
  }

  /// Adds those of `count` entries that are not zero.
  void add_nonzeros(const std::int32_t* columns, const double* values, Index count) {
    if (used_ + count <= block_.values.size() && std::count(values, values + count, 0.0) == 0) {
      std::copy_n(columns, count, block_.indices.data() + used_);
      std::copy_n(values, count, block_.values.data() + used_);
      used_ += count;
      return;
    }
    for (Index k = 0; k < count; ++k) {
      if (values[k] != 0) {
        add(columns[k], values[k]);
      }
    }
  }

  void end_row() { *next_end_++ = entries(); }

  std::span<Chunk> chunks() { return chunks_; }

  /// Moves each chunk to its start in these arrays, and frees the writer's memory as it goes.
  void move_to(std::int32_t* indices, double* values);

private:
  struct Block {
    cpu::Buffer<std::int32_t> indices;
    cpu::Buffer<double> values;
  };

  void start_block();
  Index entries() const { return earlier_ + used_; }

  cpu::ChunkQueue& queue_;
  int part_;
  Index group_size_;
  Index* row_ends_;
  Index* next_end_ = nullptr;
  std::vector<Chunk> chunks_;
  std::vector<Block> full_blocks_;
  Block block_;
  Index earlier_ = 0;
  Index used_ = 0;
};

/// Builds a matrix in parallel. Each thread calls write(writer) once, which must call the writer's
/// for_each_chunk(). A group is `group_size` rows, which must divide `rows`.
CsrMatrix write_rows(Index rows, Index columns, Index group_size, int threads,
                     const std::function<void(RowWriter&)>& write);

}  // namespace thalweg::detail

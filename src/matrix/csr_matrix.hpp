// The CSR matrix in which preconditioners are set up, and how the host builds one.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "base/buffer.hpp"
#include "base/range.hpp"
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
  THALWEG_HOST_DEVICE Index search(Index i, Index j) const {
    Range rest = row(i);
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

/// Collects consecutive rows whose lengths are not known beforehand.
class RowWriter {
public:
  explicit RowWriter(Index* row_ends) : row_ends_(row_ends) {}

  void add(Index column, double value) {
    if (used_ == block_.values.size()) {
      start_block();
    }
    block_.indices[used_] = static_cast<std::int32_t>(column);
    block_.values[used_++] = value;
  }

  void end_row() { *row_ends_++ = entries(); }
  Index entries() const { return earlier_ + used_; }

  /// Moves the entries into these arrays, and frees the writer's memory as it goes.
  void move_to(std::int32_t* indices, double* values);

private:
  struct Block {
    cpu::Buffer<std::int32_t> indices;
    cpu::Buffer<double> values;
  };

  void start_block();

  Index* row_ends_;
  std::vector<Block> full_blocks_;
  Block block_;
  Index earlier_ = 0;
  Index used_ = 0;
};

/// Builds a matrix in parallel. Each thread calls write(its groups, writer) once, which must write
/// all their rows in order. A group is `group_size` rows, which must divide `rows`.
CsrMatrix write_rows(Index rows, Index columns, Index group_size, int threads,
                     const std::function<void(Range groups, RowWriter&)>& write);

}  // namespace thalweg::detail

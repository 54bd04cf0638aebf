// The host CSR matrix in which preconditioners are set up.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "base/buffer.hpp"
#include "base/range.hpp"
#include "thalweg/matrix.hpp"

namespace thalweg::detail {

/// A CSR matrix in host memory, with base 0 and no duplicates. Copies share the arrays.
struct HostCsr {
  Index rows = 0;
  Index columns = 0;
  IndexView offsets;
  const std::int32_t* indices = nullptr;
  const double* values = nullptr;
  std::shared_ptr<const void> owner;

  Range row(Index i) const { return {offsets[i], offsets[i + 1]}; }
  Index entries() const { return offsets[rows]; }
};

/// Returns both triangles of a valid, symmetric host matrix, with sorted rows. It uses the matrix's
/// own arrays where it can.
template <class T>
HostCsr host_csr_of(const Matrix<T>& matrix, int threads);

/// Returns the matrix as a Csr with its values rounded to T. The entries keep their order.
template <class T>
Matrix<T> as_matrix(const HostCsr& matrix);

/// Returns the transpose, with sorted rows.
HostCsr transpose(const HostCsr& matrix, int threads);

/// Returns the diagonal, with a zero where there is no entry.
cpu::Buffer<double> diagonal_of(const HostCsr& matrix, int threads);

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

/// Builds a matrix in parallel. The rows are divided into groups of `group_size`, of which the last
/// may be shorter. Each thread calls write(its groups, writer) once, which must write all their
/// rows in order.
HostCsr write_rows(Index rows, Index columns, Index group_size, int threads,
                   const std::function<void(Range groups, RowWriter&)>& write);

}  // namespace thalweg::detail

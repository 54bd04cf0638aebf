#include "matrix/csr_matrix.hpp"

#include <algorithm>
#include <utility>

#include "matrix/entries.hpp"
#include "matrix/sorted_rows.hpp"

namespace thalweg::detail {
namespace {

using cpu::Buffer;

using RowArrays = CsrBuffers<Buffer>;

/// Zeros off the diagonal are left out.
template <class Entries>
CsrMatrix copy_rows(Index size, Index columns, int threads, const Entries& for_each_in_row) {
  return write_rows(size, columns, 1, threads, [&](RowWriter& writer) {
    writer.for_each_chunk([&](Range rows) {
      for (Index i = rows.first; i < rows.end; ++i) {
        for_each_in_row(i, [&](Index j, double value) {
          if (value != 0 || i == j) {
            writer.add(j, value);
          }
        });
        writer.end_row();
      }
    });
  });
}

}  // namespace

void RowWriter::start_block() {
  // Doubling suits small matrices; the largest size fills whole huge pages.
  constexpr Index least = Index{1} << 10;
  constexpr Index most = Index{1} << 19;
  earlier_ += std::exchange(used_, 0);
  full_blocks_.push_back(std::move(block_));
  const Index size = earlier_ < most / 16 ? std::max(least, earlier_) : most;
  block_ = {Buffer<std::int32_t>(size), Buffer<double>(size)};
}

void RowWriter::move_to(std::int32_t* indices, double* values) {
  full_blocks_.push_back(std::move(block_));
  auto block = full_blocks_.begin();
  Index in_block = 0;
  for (const auto& [rows, entries, start] : chunks_) {
    for (Index done = 0; done < entries.size();) {
      if (in_block == block->values.size()) {
        *block++ = {};
        in_block = 0;
      }
      const Index count = std::min(entries.size() - done, block->values.size() - in_block);
      std::copy_n(block->indices.data() + in_block, count, indices + start + done);
      std::copy_n(block->values.data() + in_block, count, values + start + done);
      in_block += count;
      done += count;
    }
    std::for_each(row_ends_ + rows.first, row_ends_ + rows.end,
                  [shift = start - entries.first](Index& end) { end += shift; });
  }
  full_blocks_.clear();
}

CsrMatrix write_rows(Index rows, Index columns, Index group_size, int threads,
                     const std::function<void(RowWriter&)>& write) {
  RowArrays arrays{Buffer<Index>(rows + 1), {}, {}};
  arrays.offsets[0] = 0;
  cpu::ChunkQueue queue(rows / group_size, threads);
  std::vector<std::unique_ptr<RowWriter>> writers(threads);
  cpu::for_each_part(threads, [&](int part) {
    writers[part] = std::make_unique<RowWriter>(queue, part, group_size, arrays.offsets.data() + 1);
    write(*writers[part]);
  });

  std::vector<RowWriter::Chunk*> in_order;
  for (const auto& writer : writers) {
    for (RowWriter::Chunk& chunk : writer->chunks()) {
      in_order.push_back(&chunk);
    }
  }
  std::ranges::sort(in_order, {}, [](const RowWriter::Chunk* chunk) { return chunk->rows.first; });
  Index entries = 0;
  for (RowWriter::Chunk* const chunk : in_order) {
    chunk->start = entries;
    entries += chunk->entries.size();
  }
  arrays.indices = Buffer<std::int32_t>(entries);
  arrays.values = Buffer<double>(entries);
  cpu::for_each_part(threads, [&](int part) {
    writers[part]->move_to(arrays.indices.data(), arrays.values.data());
  });
  return std::move(arrays).into_matrix(columns);
}

template <class T>
CsrMatrix host_csr_of(const Matrix<T>& matrix, int threads) {
  const Index size = matrix.rows();
  if (const auto* const dense = std::get_if<Dense<T>>(&matrix.form())) {
    return copy_rows(size, matrix.columns(), threads, [&](Index i, const auto& visit) {
      for (Index j = 0; j < size; ++j) {
        visit(j, entry_at(*dense, i, j));
      }
    });
  }
  const Matrix<T> full = matrix.triangle() == Triangle::full
                             ? with_sorted_rows(matrix, threads)
                             : gather_sorted_rows(matrix, Part::whole, threads);
  if (const std::optional<CsrMatrix> shared = shared_csr_of(full)) {
    return *shared;
  }
  const auto& csr = std::get<Csr<T>>(full.form());
  const CsrPattern pattern(csr);
  return copy_rows(size, matrix.columns(), threads, [&](Index i, const auto& visit) {
    const Range row = pattern.row(i);
    for (Index k = row.first; k < row.end; ++k) {
      visit(pattern.column(k), csr.values[k]);
    }
  });
}

CsrMatrix transpose(const CsrMatrix& matrix, int threads) {
  // Each part counts every column, so there must not be many.
  const int parts = std::min(threads, 16);
  std::vector<Buffer<Index>> cursors(parts);
  cpu::for_each_part(parts, [&](int part) {
    cursors[part] = Buffer<Index>::zeroed(matrix.columns);
    Index* const counts = cursors[part].data();
    const Range own = cpu::share(matrix.rows, part, parts);
    std::for_each(matrix.indices + matrix.offsets[own.first],
                  matrix.indices + matrix.offsets[own.end], [&](std::int32_t j) { ++counts[j]; });
  });

  RowArrays arrays{Buffer<Index>(matrix.columns + 1), Buffer<std::int32_t>(matrix.entries),
                   Buffer<double>(matrix.entries)};
  Index position = 0;
  for (Index j = 0; j < matrix.columns; ++j) {
    arrays.offsets[j] = position;
    for (const Buffer<Index>& cursor : cursors) {
      position += std::exchange(cursor[j], position);
    }
  }
  arrays.offsets[matrix.columns] = position;

  cpu::for_each_part(parts, [&](int part) {
    Index* const next = cursors[part].data();
    const Range own = cpu::share(matrix.rows, part, parts);
    for (Index i = own.first; i < own.end; ++i) {
      const Range row = matrix.row(i);
      for (Index k = row.first; k < row.end; ++k) {
        const Index place = next[matrix.indices[k]]++;
        arrays.indices[place] = static_cast<std::int32_t>(i);
        arrays.values[place] = matrix.values[k];
      }
    }
  });
  return std::move(arrays).into_matrix(matrix.rows);
}

template CsrMatrix host_csr_of(const Matrix<float>&, int);
template CsrMatrix host_csr_of(const Matrix<double>&, int);

}  // namespace thalweg::detail

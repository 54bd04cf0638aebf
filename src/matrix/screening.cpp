// The entries are taken in blocks, each beside the number of its row. So the loops run across the
// ends of short rows, and fill vector registers.
#include "matrix/screening.hpp"

#include <atomic>
#include <bit>
#include <cmath>

#include "base/mix_bits.hpp"
#include "base/simd.hpp"
#include "base/threads.hpp"
#include "matrix/entries.hpp"
#include "matrix/validate.hpp"

namespace thalweg::detail {
namespace {

/// An entry and an equal mirror image add up to 0. Masks take the place of conditions, so that
/// every instruction set can vectorise this.
std::uint64_t checksum_term(std::uint64_t i, std::uint64_t j, double value) {
  constexpr std::uint64_t multiplier = 0xd6e8feb86659fd93U;
  const std::uint64_t is_below = 0 - ((j - i) >> 63U);
  const std::uint64_t is_above = 0 - ((i - j) >> 63U);
  const std::uint64_t swap = (i ^ j) & is_above;
  const std::uint64_t place = ((i ^ swap) << 32U) + (j ^ swap);
  const std::uint64_t bits = mix_bits(place * multiplier + std::bit_cast<std::uint64_t>(value));
  return (bits & is_below) - (bits & is_above);
}

/// Calls visit(positions, row_of) for blocks of the entries of some rows. row_of[k] is the row of
/// the block's kth entry, and row_of[-1] that of the entry before, or -1 if it is not among these.
template <class Visit>
void for_each_block(const CsrPattern& pattern, Range rows, const Visit& visit) {
  using Lanes = cpu::Pack<std::int32_t>;
  constexpr Index block_size = 256;
  constexpr Index stride = Index{2} * Lanes::count;
  std::int32_t storage[1 + block_size + stride] = {-1};
  std::int32_t* const row_of = storage + 1;
  const Index end = pattern.row(rows.end - 1).end;
  Index i = rows.first;
  for (Index first = pattern.row(i).first; first < end; first += block_size) {
    const Index size = std::min(block_size, end - first);
    for (Index filled = 0; filled < size;) {
      const Index row_end = pattern.row(i).end - first;
      const Index stop = std::min(row_end, size);
      // The next row overwrites what goes past the end of this one.
      for (; filled < stop; filled += stride) {
        Lanes::at(row_of + filled) = Lanes::at(row_of + filled + Lanes::count) =
            Lanes::Items{} + static_cast<std::int32_t>(i);
      }
      filled = stop;
      i += row_end <= size ? 1 : 0;
    }
    visit(Range{first, first + size}, row_of);
    // Only the last block is not full.
    row_of[-1] = row_of[block_size - 1];
  }
}

struct Findings {
  std::uint64_t faults = 0;
  std::uint64_t checksum = 0;
};

template <class Column, class T>
Findings screen_rows(const Csr<T>& matrix, Range rows) {
  const auto last = static_cast<std::uint64_t>(matrix.columns - 1);
  const auto base = static_cast<std::uint64_t>(matrix.base);
  // The ghosts of a rank's rows may come first, and have no mirror images here.
  const auto last_own = static_cast<Column>(matrix.rows - 1 + matrix.base);
  Findings found;
  for_each_block(CsrPattern(matrix), rows, [&](Range block, const std::int32_t* row_of) {
    const Column* const columns =
        static_cast<const Column*>(matrix.column_indices.data()) + block.first;
    const T* const values = matrix.values.data() + block.first;
    std::uint64_t faults = found.faults;
    std::uint64_t checksum = found.checksum;
    std::uint32_t descents = 0;
    for (Index k = block.first == 0 ? 1 : 0; k < block.size(); ++k) {
      descents |= (row_of[k] == row_of[k - 1]) & (columns[k] <= columns[k - 1]) &
                  (columns[k - 1] <= last_own);
    }
    for (Index k = 0; k < block.size(); ++k) {
      const std::uint64_t j = static_cast<std::uint64_t>(columns[k]) - base;
      const double value = values[k];
      // The first is negative for a column that is out of range, and the second is a NaN for an
      // entry that is not finite.
      faults |= ((j | (last - j)) >> 63U) | std::bit_cast<std::uint64_t>(std::abs(0 * value));
      checksum += checksum_term(row_of[k], columns[k] <= last_own ? j : row_of[k], value);
    }
    found = {faults | descents, checksum};
  });
  return found;
}

}  // namespace

template <class T>
Screening screen(const Matrix<T>& matrix, int threads) {
  const auto* const csr = std::get_if<Csr<T>>(&matrix.form());
  if (csr == nullptr || csr->triangle != Triangle::full) {
    return {};
  }
  check_offsets(*csr);
  std::atomic<std::uint64_t> faults = 0;
  std::atomic<std::uint64_t> checksum = 0;
  cpu::for_each_share(csr->rows, threads, [&](Range rows) {
    if (rows.size() == 0) {
      return;
    }
    cpu::run_simd([&] {
      const Findings own = csr->column_indices.wide() ? screen_rows<std::int64_t>(*csr, rows)
                                                      : screen_rows<std::int32_t>(*csr, rows);
      faults |= own.faults;
      checksum += own.checksum;
    });
  });
  return {faults == 0, faults == 0 && checksum == 0};
}

template Screening screen(const Matrix<float>&, int);
template Screening screen(const Matrix<double>&, int);

}  // namespace thalweg::detail

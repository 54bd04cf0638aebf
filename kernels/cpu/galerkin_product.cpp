// The Galerkin product R A P on the CPU. It is formed a row at a time, as (R A) P, so that no
// product of two is ever stored. The rows of one coarse node have the same pattern, and are summed
// side by side in SIMD lanes.
#include <bit>
#include <vector>

#include "base/simd.hpp"
#include "cpu/accumulator.hpp"
#include "cpu/sparse_algebra.hpp"
#include "cpu/tuning.hpp"

namespace thalweg::detail::cpu {
namespace {

/// The rows of a matrix that one row of a product needs.
class RowList {
public:
  /// The rows lie in more streams than the processor can follow, so what comes after each is
  /// prefetched.
  void find(const CsrView& matrix, const std::int32_t* numbers, Index count) {
    storage_.resize(std::max<Index>(count, std::ssize(storage_)));
    rows = {storage_.data(), static_cast<std::size_t>(count)};
    const CsrView local = matrix;
    Index total = 0;
    for (Range& row : rows) {
      row = local.row(*numbers++);
      total += row.size();
      prefetch(local.indices + row.end, 2 * tuning::cache_line);
      prefetch(local.values + row.end, 4 * tuning::cache_line);
    }
    entries = total;
  }

  std::span<Range> rows;
  Index entries = 0;

private:
  std::vector<Range> storage_;
};

class CoarseRowWriter {
public:
  static constexpr int rows_at_once = 1;

  CoarseRowWriter(const CsrView& restriction, const CsrView& matrix, const CsrView& prolongation)
      : restriction_(restriction),
        matrix_(matrix),
        prolongation_(prolongation),
        fine_(matrix.columns),
        coarse_(prolongation.columns) {}

  void write(Index row, RowWriter& writer) {
    const Range own = restriction_.row(row);
    const Accumulator::Row restricted =
        multiply({own.size(), restriction_.indices + own.first, restriction_.values + own.first},
                 matrix_, fine_);
    const Accumulator::Row product = multiply(restricted, prolongation_, coarse_);
    for (Index k = 0; k < product.size; ++k) {
      if (product.sums[k] != 0) {
        writer.add(product.places[k], product.sums[k]);
      }
    }
    writer.end_row();
  }

private:
  Accumulator::Row multiply(const Accumulator::Row& left, const CsrView& right, Accumulator& sums) {
    list_.find(right, left.places, left.size);
    sums.add_rows(right, list_.rows, left.sums, list_.entries);
    return sums.take();
  }

  CsrView restriction_;
  CsrView matrix_;
  CsrView prolongation_;
  Accumulator fine_;
  Accumulator coarse_;
  RowList list_;
};

/// A sparse accumulator whose sums are short arrays. They are stored one after another in the order
/// of their first terms, so that they stay in the first-level cache.
template <int Size>
class SlotAccumulator {
public:
  explicit SlotAccumulator(Index places) : slot_of_(Buffer<std::int32_t>::zeroed(places)) {}

  /// The accumulator's arrays, which the compiler can keep in registers.
  struct Cursor {
    std::int32_t* slot_of;
    std::int32_t* places;
    double* sums;
    std::int32_t next;

    /// Returns the slot of a place. It has no branch, since that could not be predicted.
    std::int32_t slot_for(std::int32_t place) {
      const std::int32_t known = slot_of[place];
      const std::int32_t is_new = known == 0 ? 1 : 0;
      const std::int32_t slot = known | (next & -is_new);
      places[next] = place;
      slot_of[place] = slot;
      next += is_new;
      return slot;
    }

    double* at(Index slot) const { return sums + slot * Size; }
  };

  /// Begins a row that has at most this many terms.
  Cursor begin(Index terms) {
    // Slot 0 is never used.
    const Index slots = std::min(terms, slot_of_.size()) + 2;
    if (slots > std::ssize(places_)) {
      places_.resize(2 * slots);
      sums_.resize(2 * slots * Size);
    }
    return {slot_of_.data(), places_.data(), sums_.data(), 1};
  }

  /// Makes the accumulator ready for the next row.
  static void clear(const Cursor& cursor) {
    for (std::int32_t slot = 1; slot < cursor.next; ++slot) {
      cursor.slot_of[cursor.places[slot]] = 0;
    }
    std::fill_n(cursor.sums, Index{cursor.next} * Size, 0.0);
  }

private:
  Buffer<std::int32_t> slot_of_;
  std::vector<std::int32_t> places_;
  std::vector<double> sums_;
};

template <int Width>
class CoarseNodeWriter {
public:
  static constexpr int rows_at_once = Width;

  CoarseNodeWriter(const CsrView& restriction, const CsrView& matrix, const CsrView& prolongation)
      : restriction_(restriction),
        matrix_(matrix),
        prolongation_(prolongation),
        fine_(matrix.columns),
        coarse_(prolongation.columns / Width) {}

  void write(Index node, RowWriter& writer) {
    const auto fine = restrict_rows(node);
    const auto coarse = prolong(fine);
    for (int r = 0; r < Width; ++r) {
      for (std::int32_t slot = 1; slot < coarse.next; ++slot) {
        for (int c = 0; c < Width; ++c) {
          if (const double sum = coarse.sums[(slot * Index{Width} + c) * lanes + r]; sum != 0) {
            writer.add(coarse.places[slot] * Width + c, sum);
          }
        }
      }
      writer.end_row();
    }
    fine_.clear(fine);
    coarse_.clear(coarse);
  }

private:
  static constexpr int lanes = std::bit_ceil(unsigned{Width});
  using FineSums = SlotAccumulator<lanes>;
  using CoarseSums = SlotAccumulator<Width * lanes>;

  static void add_multiple(double factor, const double* source, double* target) {
    for (int first = 0; first < lanes; first += Pack<double>::count) {
      Pack<double>::at(target + first) += factor * Pack<double>::at(source + first);
    }
  }

  typename FineSums::Cursor restrict_rows(Index node) {
    const Range members = restriction_.row(node * Width);
    const Index count = members.size();
    list_.find(matrix_, restriction_.indices + members.first, count);
    auto sums = fine_.begin(list_.entries);
    const std::int32_t* const indices = matrix_.indices;
    const double* const values = matrix_.values;
    for (Index m = 0; m < count; ++m) {
      double weights[lanes] = {};
      for (int r = 0; r < Width; ++r) {
        weights[r] = restriction_.values[members.first + r * count + m];
      }
      const Range row = list_.rows[m];
      // The unknowns of a node have the same pattern, and so the same slots.
      const Range before = m > 0 ? list_.rows[m - 1] : Range{};
      if (!std::equal(indices + row.first, indices + row.end, indices + before.first,
                      indices + before.end)) {
        slots_.resize(std::max<Index>(row.size(), std::ssize(slots_)));
        std::transform(indices + row.first, indices + row.end, slots_.begin(),
                       [&](std::int32_t column) { return sums.slot_for(column); });
      }
      add_row(values + row.first, row.size(), weights, sums);
    }
    return sums;
  }

  /// The slots are loaded a batch ahead, for the reason that Accumulator gives.
  void add_row(const double* values, Index count, const double* weights,
               const typename FineSums::Cursor& sums) const {
    constexpr int batch = 6;
    const std::int32_t* const slots = slots_.data();
    Index k = 0;
    for (; k + batch <= count; k += batch) {
      Index loaded[batch];
      for (int m = 0; m < batch; ++m) {
        loaded[m] = in_register(Index{slots[k + m]});
      }
      for (int m = 0; m < batch; ++m) {
        add_multiple(values[k + m], weights, sums.at(loaded[m]));
      }
    }
    for (; k < count; ++k) {
      add_multiple(values[k], weights, sums.at(slots[k]));
    }
  }

  typename CoarseSums::Cursor prolong(const typename FineSums::Cursor& fine) {
    const Index count = fine.next - 1;
    list_.find(prolongation_, fine.places + 1, count);
    auto sums = coarse_.begin(list_.entries / Width);
    const std::int32_t* const indices = prolongation_.indices;
    const double* const values = prolongation_.values;
    for (Index m = 0; m < count; ++m) {
      double weights[lanes];
      std::copy_n(fine.sums + (m + 1) * lanes, lanes, weights);
      const Range row = list_.rows[m];
      for (Index k = row.first; k < row.end; k += Width) {
        double* const block = sums.at(sums.slot_for(indices[k] / Width));
        for (int c = 0; c < Width; ++c) {
          add_multiple(values[k + c], weights, block + c * lanes);
        }
      }
    }
    return sums;
  }

  CsrView restriction_;
  CsrView matrix_;
  CsrView prolongation_;
  FineSums fine_;
  CoarseSums coarse_;
  RowList list_;
  /// The slots of the columns of the last row of the matrix that was added.
  std::vector<std::int32_t> slots_;
};

template <class Writer>
CsrMatrix multiply(const CsrView& restriction, const CsrView& matrix, const CsrView& prolongation,
                   int threads) {
  const Index size = restriction.rows;
  return write_rows(size, size, Writer::rows_at_once, threads, [&](Range nodes, RowWriter& writer) {
    Writer rows(restriction, matrix, prolongation);
    run_packed([&] {
      for (Index node = nodes.first; node < nodes.end; ++node) {
        rows.write(node, writer);
      }
    });
  });
}

}  // namespace

CsrMatrix galerkin_product(const CsrView& restriction, const CsrView& matrix,
                           const CsrView& prolongation, int width, int threads) {
  // A divisor of the width serves too. These two are the widths of elasticity.
  if (width % 6 == 0) {
    return multiply<CoarseNodeWriter<6>>(restriction, matrix, prolongation, threads);
  }
  return width % 3 == 0 ? multiply<CoarseNodeWriter<3>>(restriction, matrix, prolongation, threads)
                        : multiply<CoarseRowWriter>(restriction, matrix, prolongation, threads);
}

}  // namespace thalweg::detail::cpu

// The Galerkin product R A P on the CPU. It is formed a few rows at a time, as (R A) P, so that no
// product of two is ever stored whole. The rows of one coarse node have the same pattern, and are
// summed side by side in SIMD lanes.
#include <bit>
#include <vector>

#include "base/simd.hpp"
#include "cpu/accumulator.hpp"
#include "cpu/sparse_algebra.hpp"
#include "cpu/tuning.hpp"

namespace thalweg::detail::cpu {
namespace {

/// The rows of a matrix that some rows of a product need.
class RowList {
public:
  /// The rows lie in more streams than the processor can follow, so each is prefetched. A ghost's
  /// number gives an empty row.
  void find(const CsrView& matrix, const std::int32_t* numbers, Index count) {
    storage_.resize(std::max<Index>(count, std::ssize(storage_)));
    rows = {storage_.data(), static_cast<std::size_t>(count)};
    const CsrView local = matrix;
    Index total = 0;
    Index most = 0;
    for (Range& row : rows) {
      const Index number = *numbers++;
      row = number < local.rows ? local.row(number) : Range{};
      total += row.size();
      most = std::max(most, row.size());
      prefetch_near(local.indices + row.first, 0);
      prefetch_near(local.values + row.first, 0);
      prefetch_near(local.values + row.end, 0);
    }
    entries = total;
    longest = most;
  }

  std::span<Range> rows;
  Index entries = 0;
  Index longest = 0;

private:
  std::vector<Range> storage_;
};

/// A few rows of a sparse matrix, one after another.
struct RowBatch {
  std::span<const Index> ends;
  const std::int32_t* columns;
  const double* values;
};

/// Multiplies batches of rows by one matrix. The terms of several rows are listed before any is
/// added, so that their cache misses overlap.
class BatchProduct {
public:
  explicit BatchProduct(const CsrView& right) : right_(right), sums_(right.columns) {}

  /// The result is valid until the next call.
  RowBatch of(const RowBatch& left) {
    list_.find(right_, left.columns, left.ends.back());
    const Terms terms = terms_.with_room_for(std::min(
        list_.entries + Terms::batch * std::ssize(left.ends), Terms::most_listed + list_.longest));
    ends_.clear();
    Index size = 0;
    for (Index used = 0; ends_.size() < left.ends.size();) {
      used = list_terms(left, used, terms);
      for (const Range piece : pieces_) {
        const Terms product = product_.with_room_for(size + piece.size());
        size += sums_.add(terms.from(piece.first), piece.size(), product.places + size);
        if (left.ends[ends_.size()] <= used) {
          const Index first = ends_.empty() ? 0 : ends_.back();
          sums_.take(product.from(first), size - first);
          ends_.push_back(size);
        }
      }
    }
    return {ends_, product_.terms().places, product_.terms().values};
  }

private:
  /// Lists the terms of the entries of `left` from `next` on, until the list is full. Returns the
  /// first entry that is left.
  Index list_terms(const RowBatch& left, Index next, Terms terms) {
    const CsrView right = right_;
    const Range* const rows = list_.rows.data();
    const double* const factors = left.values;
    pieces_.clear();
    Index listed = 0;
    for (std::size_t r = ends_.size(); r < left.ends.size() && listed < Terms::most_listed; ++r) {
      const Index first = listed;
      for (const Index end = left.ends[r]; next < end && listed < Terms::most_listed; ++next) {
        const Range row = rows[next];
        // A later batch is likely to need the rows that follow this one.
        prefetch(right.indices + row.end, 2 * tuning::cache_line);
        prefetch(right.values + row.end, 4 * tuning::cache_line);
        terms.from(listed).copy(right, row, factors[next]);
        listed += row.size();
      }
      pieces_.push_back({first, listed});
      listed += Terms::batch;
    }
    return next;
  }

  CsrView right_;
  DenseSums<Terms::batch> sums_;
  RowList list_;
  TermStorage terms_;
  /// Each row's part of the terms.
  std::vector<Range> pieces_;
  TermStorage product_;
  std::vector<Index> ends_;
};

class CoarseRowWriter {
public:
  static constexpr int rows_at_once = 1;

  CoarseRowWriter(const CsrView& restriction, const CsrView& matrix, const CsrView& prolongation)
      : restriction_(restriction), by_matrix_(matrix), by_prolongation_(prolongation) {}

  void write(Range rows, RowWriter& writer) {
    while (rows.size() > 0) {
      const RowBatch product = by_prolongation_.of(by_matrix_.of(take_batch(rows)));
      Index first = 0;
      for (const Index end : product.ends) {
        writer.add_nonzeros(product.columns + first, product.values + first, end - first);
        writer.end_row();
        first = end;
      }
    }
  }

private:
  /// Takes the first few of these rows of R.
  RowBatch take_batch(Range& rows) {
    const Index first = restriction_.offsets[rows.first];
    ends_.clear();
    do {
      ends_.push_back(restriction_.offsets[++rows.first] - first);
    } while (rows.size() > 0 && ends_.back() + std::ssize(ends_) < tuning::galerkin_batch_entries);
    return {ends_, restriction_.indices + first, restriction_.values + first};
  }

  CsrView restriction_;
  BatchProduct by_matrix_;
  BatchProduct by_prolongation_;
  std::vector<Index> ends_;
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

  void write(Range nodes, RowWriter& writer) {
    for (Index node = nodes.first; node < nodes.end; ++node) {
      write_node(node, writer);
    }
  }

private:
  static constexpr int lanes = std::bit_ceil(unsigned{Width});
  using FineSums = SlotAccumulator<lanes>;
  using CoarseSums = SlotAccumulator<Width * lanes>;

  void write_node(Index node, RowWriter& writer) {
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

  /// The slots are loaded a batch ahead, for the reason that accumulator.hpp gives.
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
  return write_rows(
      restriction.rows, prolongation.columns, Writer::rows_at_once, threads,
      [&](RowWriter& writer) {
        Writer rows(restriction, matrix, prolongation);
        writer.for_each_chunk([&](Range nodes) { run_packed([&] { rows.write(nodes, writer); }); });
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

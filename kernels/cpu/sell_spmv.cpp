#include "cpu/sell_spmv.hpp"

#include <algorithm>
#include <cstring>
#include <numeric>

#include "base/scratch_vector.hpp"
#include "base/simd.hpp"
#include "base/threads.hpp"
#include "cpu/spmm_row.hpp"
#include "cpu/tuning.hpp"
#include "cpu/vector_team.hpp"
#include "matrix/csr_matrix.hpp"
#include "matrix/entries.hpp"

namespace thalweg::detail::cpu {
namespace {

template <class T, class Visit>
void for_each_off_diagonal(const Matrix<T>& matrix, const Visit& visit) {
  const bool mirrored = matrix.triangle() != Triangle::full;
  for_each_entry(matrix, [&, size = matrix.rows()](Index i, Index j, T value) {
    if (i != j && j < size) {
      visit(i, j, value);
      if (mirrored) {
        visit(j, i, value);
      }
    }
  });
}

/// A vector of 16 bytes, which every processor has registers for. Gathers are spelled out as single
/// loads, since the gather instructions of many processors are slower than that.
template <class T>
struct Packed;

template <>
struct Packed<double> {
  using Items [[gnu::vector_size(16)]] = double;

  template <class Column>
  static Items gather(const double* x, const Column* at) {
    return Items{x[at[0]], x[at[1]]};
  }
};

template <>
struct Packed<float> {
  using Items [[gnu::vector_size(16)]] = float;

  template <class Column>
  static Items gather(const float* x, const Column* at) {
    return Items{x[at[0]], x[at[1]], x[at[2]], x[at[3]]};
  }
};

/// sums[lane] = the sum over k < count of values[k Lanes + lane] x[columns[k Lanes + lane]].
template <int Lanes, class T, class Column>
void sum_interleaved(const T* values, const Column* columns, Index count, const T* x, T* sums) {
  using Items = typename Packed<T>::Items;
  constexpr int width = sizeof(Items) / sizeof(T);
  Items totals[Lanes / width] = {};
  for (Index k = 0; k < count; ++k) {
    prefetch_near(values, tuning::prefetch_distance);
    prefetch_near(columns, tuning::prefetch_distance / 2);
    for (Items& total : totals) {
      Items entries;
      std::memcpy(&entries, values, sizeof entries);
      total += entries * Packed<T>::gather(x, columns);
      values += width;
      columns += width;
    }
  }
  for (int part = 0; part < Lanes / width; ++part) {
    std::memcpy(sums + part * width, &totals[part], sizeof(Items));
  }
}

template <class T, class Column>
T sum_consecutive(const T* values, const Column* columns, Index count, const T* x) {
  constexpr int lanes = 4;
  T sums[lanes];
  sum_interleaved<lanes>(values, columns, count / lanes, x, sums);
  T total = (sums[0] + sums[2]) + (sums[1] + sums[3]);
  for (Index k = count - count % lanes; k < count; ++k) {
    total += values[k] * x[columns[k]];
  }
  return total;
}

/// All pointers are to the window's own parts, and `x` counts from its origin.
template <class T, class Column>
void sum_window(const SellLayout::Slice* slice, Index rows, const T* values, const Column* columns,
                const T* x, T* sums) {
  constexpr int lanes = SellLayout::lanes;
  for (Index place = 0; place < rows; place += lanes, ++slice) {
    Index position = slice->first;
    sum_interleaved<lanes>(values + position, columns + position, slice->width, x, sums + place);
    position += Index{lanes} * slice->width;
    for (int lane = 0; lane < 2 && slice->tails[lane] > 0; ++lane) {
      sums[place + lane] +=
          sum_consecutive(values + position, columns + position, slice->tails[lane], x);
      position += slice->tails[lane];
    }
  }
}

/// Calls body(columns) with a window's own part of whichever array holds its columns.
template <class Body>
void with_columns(const SellLayout& layout, const SellLayout::Window& window, const Body& body) {
  if (window.narrow) {
    body(layout.narrow_columns.data() + window.columns);
  } else {
    body(layout.wide_columns.data() + window.columns);
  }
}

void widen(Range& span, Index column) {
  span = {std::min(span.first, column), std::max(span.end, column + 1)};
}

constexpr Range no_columns{max_dimension, 0};

template <class T>
std::shared_ptr<SellLayout> lay_out_off_diagonal(const Matrix<T>& matrix, int threads) {
  ScratchVector<std::int32_t> lengths(matrix.rows());
  std::vector<Range> spans(matrix.rows() / SellLayout::height + 1, no_columns);
  for_each_off_diagonal(matrix, [&](Index i, Index j, T /*value*/) {
    ++lengths[i];
    widen(spans[i / SellLayout::height], j);
  });
  return std::make_shared<SellLayout>(matrix.rows(), threads, [&](Range rows, std::int32_t* own) {
    std::copy(lengths.begin() + rows.first, lengths.begin() + rows.end, own);
    return spans[rows.first / SellLayout::height];
  });
}

/// Takes the entries beyond the kept columns off the rows' lengths, and returns the others' span.
Range leave_out_ghosts(const CsrView& matrix, Index kept_columns, Range rows,
                       std::int32_t* lengths) {
  Range span = no_columns;
  for (Index i = rows.first; i < rows.end; ++i) {
    const Range row = matrix.row(i);
    for (Index k = row.first; k < row.end; ++k) {
      if (matrix.indices[k] < kept_columns) {
        widen(span, matrix.indices[k]);
      } else {
        --lengths[i - rows.first];
      }
    }
  }
  return span;
}

std::shared_ptr<SellLayout> lay_out_rows(const CsrMatrix& matrix, Index kept_columns,
                                         bool keeps_diagonal, int threads) {
  return std::make_shared<SellLayout>(matrix.rows, threads, [&](Range rows, std::int32_t* own) {
    for (Index i = rows.first; i < rows.end; ++i) {
      const Range row = matrix.row(i);
      const Index omitted =
          keeps_diagonal ? 0 : std::count(matrix.indices + row.first, matrix.indices + row.end, i);
      own[i - rows.first] = static_cast<std::int32_t>(row.size() - omitted);
    }
    const std::span columns(matrix.indices + matrix.offsets[rows.first],
                            matrix.indices + matrix.offsets[rows.end]);
    Range span;
    run_simd([&] {
      std::int32_t least = max_dimension;
      std::int32_t most = -1;
      for (const std::int32_t column : columns) {
        least = std::min(least, column);
        most = std::max(most, column);
      }
      span = {least, Index{most} + 1};
    });
    return span.end > kept_columns ? leave_out_ghosts(matrix, kept_columns, rows, own) : span;
  });
}

template <class T, class Column>
void fill_window(const CsrView matrix, Index kept_columns, bool keeps_diagonal,
                 const SellLayout& layout, Index number, T* values, Column* columns) {
  const Index origin = layout.windows[number].origin;
  const Range rows = layout.rows_of(number);
  // Clearing the padding here brings the window into the cache for the scattered stores.
  std::fill_n(values, layout.windows[number].values.size(), T{0});
  std::fill_n(columns, layout.windows[number].values.size(), Column{0});
  for (Index i = rows.first; i < rows.end; ++i) {
    const Range row = matrix.row(i);
    const Index width = layout.slice_of(i).width;
    const Index first = layout.position(i, 0);
    const Index tail = layout.position(i, width) - width;
    Index count = 0;
    for (Index k = row.first; k < row.end; ++k) {
      if ((keeps_diagonal || matrix.indices[k] != i) && matrix.indices[k] < kept_columns) {
        const Index position = count < width ? first + count * SellLayout::lanes : tail + count;
        values[position] = static_cast<T>(matrix.values[k]);
        columns[position] = static_cast<Column>(matrix.indices[k] - origin);
        ++count;
      }
    }
  }
}

}  // namespace

template <class T>
SellSpmv<T>::SellSpmv(const Matrix<T>& matrix, int threads)
    : layout_(lay_out_off_diagonal(matrix, threads)),
      values_(Buffer<T>::zeroed(layout_->entries)),
      window_dots_(layout_->windows.size()) {
  std::ranges::fill(layout_->narrow_columns, 0);
  std::ranges::fill(layout_->wide_columns, 0);
  ScratchVector<std::int32_t> filled(matrix.rows());
  for_each_off_diagonal(matrix, [&](Index i, Index j, T value) {
    const SellLayout::Window& window = layout_->windows[i / SellLayout::height];
    const Index position = layout_->position(i, filled[i]++);
    values_[window.values.first + position] = value;
    with_columns(*layout_, window, [&]<class Column>(Column* columns) {
      columns[position] = static_cast<Column>(j - window.origin);
    });
  });
}

template <class T>
SellSpmv<T>::SellSpmv(const CsrMatrix& matrix, Index kept_columns, Diagonal diagonal, int threads)
    : layout_(lay_out_rows(matrix, kept_columns, diagonal == Diagonal::kept, threads)),
      values_(layout_->entries),
      window_dots_(layout_->windows.size()) {
  for_each_chunk(std::ssize(layout_->windows), threads, [&](Range own) {
    for (Index number = own.first; number < own.end; ++number) {
      const SellLayout::Window& window = layout_->windows[number];
      with_columns(*layout_, window, [&](auto* columns) {
        fill_window(matrix, kept_columns, diagonal == Diagonal::kept, *layout_, number,
                    values_.data() + window.values.first, columns);
      });
    }
  });
}

template <class T>
SellSpmv<T>::SellSpmv(std::shared_ptr<const SellLayout> layout, Buffer<T> values)
    : layout_(std::move(layout)),
      values_(std::move(values)),
      window_dots_(layout_->windows.size()) {}

template <class T>
std::unique_ptr<SellSpmv<float>> SellSpmv<T>::in_single() const {
  return std::make_unique<SellSpmv<float>>(
      layout_, rounded_copy(values_, static_cast<int>(layout_->shares.size())));
}

template <class T>
template <class Finish>
void SellSpmv<T>::for_each_window(const T* x, const RowUpdate& update, const Finish& finish) const {
  const SellLayout& layout = *layout_;
  for_each_part(static_cast<int>(layout.shares.size()), [&](int part) {
    run_simd([&] {
      alignas(tuning::cache_line) T sums[SellLayout::height];
      for (Index number = layout.shares[part].first; number < layout.shares[part].end; ++number) {
        const SellLayout::Window& window = layout.windows[number];
        const Range rows = layout.rows_of(number);
        if (number + 1 < std::ssize(layout.windows)) {
          prefetch_items(x, layout.windows[number + 1].new_columns);
        }
        prefetch_items(static_cast<const T*>(update.y), rows);
        prefetch_operands<T>(update, rows);
        with_columns(layout, window, [&](const auto* columns) {
          sum_window(&layout.slices[rows.first / SellLayout::lanes], rows.size(),
                     values_.data() + window.values.first, columns, opaque(x + window.origin),
                     sums);
        });
        finish(number, sums);
      }
    });
  });
}

template <class T>
void SellSpmv<T>::apply_and_dot(const T* x, T* y, double* dot) {
  update_with_diagonal(nullptr, x, {.y = y});
  if (dot != nullptr) {
    *dot = std::inner_product(x, x + layout_->rows, y, 0.0);
  }
}

template <class T>
void SellSpmv<T>::update_with_diagonal(const T* diagonal, const T* x,
                                       const RowUpdate& update) const {
  if (update.pitch > 1) {
    update_columns(x, update);
    return;
  }
  for_each_window(x, update, [&](Index number, const T* sums) {
    const Range rows = layout_->rows_of(number);
    const std::uint8_t* const places = layout_->places.data() + rows.first;
    alignas(tuning::cache_line) T in_order[SellLayout::height];
    for (Index k = 0; k < rows.size(); ++k) {
      in_order[k] = *opaque(sums + places[k]);
    }
    for (Index k = 0; diagonal != nullptr && k < rows.size(); ++k) {
      in_order[k] += diagonal[rows.first + k] * x[rows.first + k];
    }
    update_rows(update, x, rows, in_order);
  });
}

template <class T>
void SellSpmv<T>::update_columns(const T* x, const RowUpdate& update) const {
  const SellLayout& layout = *layout_;
  const Index pitch = update.pitch;
  const auto update_window = [&](Index number, const auto* columns, T* sums) {
    const SellLayout::Window& window = layout.windows[number];
    const T* const values = values_.data() + window.values.first;
    const Range rows = layout.rows_of(number);
    for (Index i = rows.first; i < rows.end; ++i) {
      const auto add = [&](Range part, Index stride, bool starts) {
        const auto entry = [=, first = layout.position(i, part.first)](Index k) {
          return std::pair<T, Index>(values[first + k * stride], columns[first + k * stride]);
        };
        add_to_row({0, part.size()}, entry, x + window.origin * pitch, pitch, sums, starts);
      };
      const SellLayout::Slice& slice = layout.slice_of(i);
      add({0, slice.width}, SellLayout::lanes, true);
      if (const int lane = layout.places[i] % SellLayout::lanes;
          lane < 2 && slice.tails[lane] > 0) {
        add({slice.width, slice.width + slice.tails[lane]}, 1, false);
      }
      update.specialise([&](const RowUpdate known) {
        THALWEG_INDEPENDENT
        for (Index c = 0; c < pitch; ++c) {
          known.store(x, i, i * pitch + c, sums[c]);
        }
      });
    }
  };
  for_each_part(static_cast<int>(layout.shares.size()), [&](int part) {
    alignas(tuning::cache_line) T sums[largest_pitch];
    run_packed([&] {
      for (Index number = layout.shares[part].first; number < layout.shares[part].end; ++number) {
        with_columns(layout, layout.windows[number],
                     [&](const auto* columns) { update_window(number, columns, sums); });
      }
    });
  });
}

template <class T>
double SellSpmv<T>::apply_with_diagonal(const T* diagonal, const T* x, T* y) {
  using Items = typename Packed<T>::Items;
  constexpr int width = sizeof(Items) / sizeof(T);
  const std::uint8_t* const places = layout_->places.data();
  for_each_window(x, {.y = y}, [&, diagonal, x, y, places](Index number, const T* sums) {
    // Put the sums back into the order of the rows, add the diagonal, and take the dot product.
    const Range rows = layout_->rows_of(number);
    double dots[2 * width] = {};
    Index i = rows.first;
    for (; i + 2 * width <= rows.end; i += 2 * width) {
      for (int half = 0; half < 2 * width; half += width) {
        Items own;
        Items result;
        std::memcpy(&own, x + i + half, sizeof own);
        std::memcpy(&result, diagonal + i + half, sizeof result);
        result = result * own + Packed<T>::gather(sums, places + i + half);
        std::memcpy(y + i + half, &result, sizeof result);
        for (int lane = 0; lane < width; ++lane) {
          dots[half + lane] += double{own[lane]} * result[lane];
        }
      }
    }
    double dot = fold_lanes<2 * width>(dots);
    for (; i < rows.end; ++i) {
      y[i] = diagonal[i] * x[i] + sums[places[i]];
      dot += double{x[i]} * y[i];
    }
    window_dots_[number] = dot;
  });
  return std::accumulate(window_dots_.begin(), window_dots_.end(), 0.0);
}

template class SellSpmv<float>;
template class SellSpmv<double>;

}  // namespace thalweg::detail::cpu

#include "cpu/sell_layout.hpp"

#include <algorithm>
#include <array>
#include <limits>
#include <numeric>

#include "base/threads.hpp"
#include "cpu/tuning.hpp"

namespace thalweg::detail::cpu {
namespace {

using RowOrder = std::array<int, SellLayout::height>;

/// Orders the rows by descending length, keeping ties in order. A counting sort deals with all but
/// the long rows.
RowOrder order_by_length(const std::int32_t* lengths, int count) {
  constexpr int long_row = 127;
  const auto bucket = [&](int row) { return long_row - std::min(lengths[row], long_row); };
  std::array<int, long_row + 2> next{};
  for (int row = 0; row < count; ++row) {
    ++next[bucket(row) + 1];
  }
  std::partial_sum(next.begin(), next.end(), next.begin());
  RowOrder order{};
  for (int row = 0; row < count; ++row) {
    order[next[bucket(row)]++] = row;
  }
  std::ranges::sort(order.begin(), order.begin() + next[0], {},
                    [&](int row) { return std::pair(-lengths[row], row); });
  return order;
}

}  // namespace

SellLayout::SellLayout(Index row_count, int threads, const Survey& survey)
    : rows(row_count),
      windows((rows + height - 1) / height),
      slices((rows + lanes - 1) / lanes),
      places(rows) {
  for_each_index(std::ssize(windows), threads, [&](Index number) {
    std::int32_t lengths[height];
    const Range span = survey(rows_of(number), lengths);
    windows[number] = {.values = {0, lay_out(rows_of(number), lengths)},
                       .origin = span.size() > 0 ? span.first : 0,
                       .narrow = span.size() <= std::numeric_limits<std::uint16_t>::max(),
                       .new_columns = span};
  });

  Index narrow = 0;
  Index wide = 0;
  Index reached = 0;
  for (Window& window : windows) {
    const Index size = window.values.size();
    const Index end = window.new_columns.end;
    window.new_columns = {std::max(std::exchange(reached, end), end - 2 * size), end};
    window.values = {entries, entries + size};
    entries += size;
    Index& used = window.narrow ? narrow : wide;
    window.columns = std::exchange(used, used + size);
  }
  narrow_columns = Buffer<std::uint16_t>(narrow);
  wide_columns = Buffer<std::int32_t>(wide);
  share_windows(threads);
}

Range SellLayout::rows_of(Index window) const {
  return {window * height, std::min((window + 1) * height, rows)};
}

Index SellLayout::lay_out(Range own, const std::int32_t* lengths) {
  const int count = static_cast<int>(own.size());
  const RowOrder order = order_by_length(lengths, count);
  const auto length_at = [&](int place) { return place < count ? lengths[order[place]] : 0; };
  for (int place = 0; place < count; ++place) {
    places[own.first + order[place]] = static_cast<std::uint8_t>(place);
  }
  Index end = 0;
  for (int place = 0; place < count; place += lanes) {
    // A short tail costs more than the padding that it would save.
    constexpr int shortest_tail = 4;
    const bool uneven = length_at(place) - length_at(place + 2) >= shortest_tail;
    const std::int32_t width = length_at(uneven ? place + 2 : place);
    const Slice slice{
        end, width, {length_at(place) - width, std::max(length_at(place + 1) - width, 0)}};
    slices[(own.first + place) / lanes] = slice;
    end = slice.end();
  }
  return end;
}

void SellLayout::share_windows(int threads) {
  const auto work_before = [&](Index number) {
    return windows[number].values.first + tuning::work_per_row * number * height;
  };
  const Index total = entries + tuning::work_per_row * rows;
  Index next = 0;
  for (int part = 0; part < threads; ++part) {
    const Index first = next;
    const Index goal = share(total, part, threads).end;
    while (next < std::ssize(windows) && work_before(next) < goal) {
      ++next;
    }
    shares.push_back({first, next});
  }
}

}  // namespace thalweg::detail::cpu

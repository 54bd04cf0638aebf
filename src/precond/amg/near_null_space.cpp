#include "precond/amg/near_null_space.hpp"

#include <algorithm>
#include <numeric>
#include <span>

#include "base/threads.hpp"

namespace thalweg::detail {
namespace {

/// If a column has lost all but this share of its squared norm, what is left is rounding.
constexpr double dependent_square = 1e-16;

/// Modified Gram-Schmidt, in place, on the given rows of `items`.
void orthogonalize(double* items, int width, std::span<const Index> rows, double* square) {
  const auto product = [&](int a, int b) {
    return std::accumulate(rows.begin(), rows.end(), 0.0, [&](double sum, Index i) {
      return sum + items[i * width + a] * items[i * width + b];
    });
  };
  std::vector<double> lengths(width);
  for (int c = 0; c < width; ++c) {
    const double before = product(c, c);
    for (int earlier = 0; earlier < c; ++earlier) {
      const double multiple = lengths[earlier] > 0 ? product(earlier, c) / lengths[earlier] : 0;
      square[earlier * width + c] = multiple;
      for (const Index i : rows) {
        items[i * width + c] -= multiple * items[i * width + earlier];
      }
    }
    if (const double after = product(c, c); after > dependent_square * before) {
      lengths[c] = after;
      square[c * width + c] = 1;
    } else {
      std::ranges::for_each(rows, [&](Index i) { items[i * width + c] = 0; });
    }
  }
}

}  // namespace

TallMatrix translations(Index rows, int node_size) {
  if (node_size == 1) {
    return {};
  }
  auto items = cpu::Buffer<double>::zeroed(rows * node_size);
  for (Index i = 0; i < rows; ++i) {
    items[i * node_size + i % node_size] = 1;
  }
  return {node_size, std::make_shared<const cpu::Buffer<double>>(std::move(items))};
}

TentativeProlongation factorize(const TallMatrix& near_null_space, const Aggregates& aggregates,
                                int node_size, int threads) {
  if (near_null_space.is_ones()) {
    return {};
  }
  // A counting sort of the rows by aggregate, with those of none first.
  const Index rows = aggregates.of_node.size() * node_size;
  std::vector<Index> starts(aggregates.count + 3);
  for (const std::int32_t aggregate : aggregates.of_node) {
    starts[aggregate + 3] += node_size;
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  const cpu::Buffer<Index> members(rows);
  for (Index i = 0; i < rows; ++i) {
    members[starts[aggregates.of_node[i / node_size] + 2]++] = i;
  }

  const int width = near_null_space.width;
  cpu::Buffer<double> entries(rows * width);
  std::ranges::copy(*near_null_space.items, entries.data());
  auto coarse = cpu::Buffer<double>::zeroed(aggregates.count * width * width);
  cpu::for_each_share(aggregates.count, threads, [&](Range own) {
    for (Index a = own.first; a < own.end; ++a) {
      orthogonalize(entries.data(), width,
                    {members.data() + starts[a + 1], members.data() + starts[a + 2]},
                    coarse.data() + a * width * width);
    }
  });
  return {{width, std::make_shared<const cpu::Buffer<double>>(std::move(entries))},
          {width, std::make_shared<const cpu::Buffer<double>>(std::move(coarse))}};
}

}  // namespace thalweg::detail

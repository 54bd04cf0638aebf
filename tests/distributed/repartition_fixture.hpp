// Problems in a poor order, for the tests of Options::repartition.
#pragma once

#include <random>

#include "distributed/ranks_fixture.hpp"
#include "support/meshes.hpp"

namespace thalweg::test {

inline bool has_scotch() {
#ifdef THALWEG_HAS_SCOTCH
  return std::getenv("THALWEG_TEST_WITHOUT_SCOTCH") == nullptr;
#else
  return false;
#endif
}

inline Options repartitioned(Options options = {}) {
  options.repartition = true;
  return options;
}

/// Returns a random new number for each row. Nodes of `node_size` rows move as a whole.
inline std::vector<Index> random_order(Index size, Index node_size = 1) {
  std::vector<Index> nodes(size / node_size);
  std::iota(nodes.begin(), nodes.end(), 0);
  std::ranges::shuffle(nodes, std::mt19937_64(nodes.size()));
  std::vector<Index> order(size);
  for (Index i = 0; i < size; ++i) {
    order[i] = nodes[i / node_size] * node_size + i % node_size;
  }
  return order;
}

inline Entries reordered(Entries matrix, const std::vector<Index>& order) {
  for (Entry& entry : matrix.list) {
    entry = {order[entry.row], order[entry.column], entry.value};
  }
  return matrix;
}

/// The items are a matrix with a row for each item of `order`.
template <class Item>
std::vector<Item> reordered(const std::vector<Item>& items, const std::vector<Index>& order) {
  const Index width = std::ssize(items) / std::ssize(order);
  std::vector<Item> moved(items.size());
  for (Index k = 0; k < std::ssize(items); ++k) {
    moved[order[k / width] * width + k % width] = items[k];
  }
  return moved;
}

inline Entries shuffled(const Entries& matrix) {
  return reordered(matrix, random_order(matrix.size));
}

inline Dense<double> own_rows_of(const Vector& items, Index width, Part part) {
  return {part.size(), width, std::span(items).subspan(part.first * width, part.size() * width)};
}

/// For tests that need rows to move, and that are too long for the simulator.
class RepartitionOnCpus : public testing::Test {
protected:
  void SetUp() override {
    if (!has_scotch() || tests_gpus() || world_size() == 1) {
      GTEST_SKIP() << "this needs PT-Scotch, and several ranks on the CPU";
    }
  }
};

}  // namespace thalweg::test

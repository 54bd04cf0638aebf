#include "precond/amg/prolongation.hpp"

#include <algorithm>
#include <cmath>

#include "precond/amg/accumulator.hpp"

namespace thalweg::detail {
namespace {

class ProlongationWriter {
public:
  ProlongationWriter(const ProlongationInputs& inputs, RowWriter& writer)
      : in_(inputs),
        of_node_(inputs.aggregates.of_node.data()),
        width_(inputs.near_null_space.width),
        writer_(writer),
        weights_(inputs.aggregates.count),
        slots_(cpu::Buffer<std::uint8_t>::zeroed(inputs.aggregates.count)) {}

  void write_node(Index node) {
    const Index own = of_node_[node];
    if (own == Aggregates::none) {
      for (int unknown = 0; unknown < in_.node_size; ++unknown) {
        writer_.end_row();
      }
      return;
    }
    choose_aggregates(node, own);
    if (in_.near_null_space.is_ones()) {
      write_scalar_row(node, own);
      return;
    }
    slots_[own] = 1;
    for (std::size_t k = 0; k < others_.size(); ++k) {
      slots_[others_[k].aggregate] = static_cast<std::uint8_t>(k + 2);
    }
    for (Index i = node * in_.node_size; i < (node + 1) * in_.node_size; ++i) {
      write_row(i, own);
    }
    slots_[own] = 0;
    for (const Neighbour& other : others_) {
      slots_[other.aggregate] = 0;
    }
  }

private:
  struct Neighbour {
    Index aggregate;
    double weight;
  };

  void choose_aggregates(Index node, Index own) {
    const HostCsr& couplings = in_.couplings;
    const Range row = couplings.row(node);
    double total = 0;
    for (Index k = row.first; k < row.end; ++k) {
      const double weight = -couplings.values[k];
      total += std::max(weight, 0.0);
      if (const Index aggregate = of_node_[couplings.indices[k]]; aggregate != Aggregates::none) {
        weights_.add(aggregate, weight);
      }
    }
    others_.clear();
    row_sum_ = 0;
    weights_.drain([&](Index aggregate, double weight) {
      row_sum_ -= weight;
      if (aggregate != own && weight >= in_.truncation.least_share * total) {
        others_.push_back({aggregate, weight});
      }
    });
    if (std::ssize(others_) > in_.truncation.most_others) {
      std::ranges::partial_sort(
          others_, others_.begin() + in_.truncation.most_others, {},
          [](const Neighbour& n) { return std::pair(-n.weight, n.aggregate); });
      others_.resize(in_.truncation.most_others);
    }
  }

  /// Here the couplings are the matrix itself, so the weights are the entries of -A T.
  void write_scalar_row(Index i, Index own) {
    const double step = in_.weight * in_.inverse_diagonal[i];
    double rest = 1 - step * row_sum_;
    for (const Neighbour& other : others_) {
      writer_.add(other.aggregate, step * other.weight);
      rest -= step * other.weight;
    }
    writer_.add(own, rest);
    writer_.end_row();
  }

  void write_row(Index i, Index own) {
    // The row of A T in slots: what is left out (times C), its own aggregate, and the others.
    sums_.assign((others_.size() + 2) * width_, 0);
    const Range row = in_.matrix.row(i);
    for (Index k = row.first; k < row.end; ++k) {
      const std::int32_t j = in_.matrix.indices[k];
      const Index aggregate = of_node_[j / in_.node_size];
      if (aggregate == Aggregates::none) {
        continue;
      }
      const int slot = slots_[aggregate];
      const double* const source = (slot == 0 ? in_.near_null_space : in_.tentative.entries).row(j);
      for (int c = 0; c < width_; ++c) {
        sums_[slot * width_ + c] += in_.matrix.values[k] * source[c];
      }
    }

    const double step = in_.weight * in_.inverse_diagonal[i];
    for (int c = 0; c < width_; ++c) {
      // Forward substitution finds the row that its own square of C takes to what was left out.
      const double* const square_row = in_.tentative.coarse.row(own * width_ + c);
      const double moved = sums_[c] * square_row[c];
      for (int later = c + 1; later < width_; ++later) {
        sums_[later] -= moved * square_row[later];
      }
      add(own, c, in_.tentative.entries.row(i)[c] - step * (sums_[width_ + c] + moved));
    }
    for (std::size_t k = 0; k < others_.size(); ++k) {
      for (int c = 0; c < width_; ++c) {
        add(others_[k].aggregate, c, -step * sums_[(k + 2) * width_ + c]);
      }
    }
    writer_.end_row();
  }

  void add(Index aggregate, int column, double value) {
    if (value != 0) {
      writer_.add(aggregate * width_ + column, value);
    }
  }

  const ProlongationInputs& in_;
  const std::int32_t* of_node_;
  int width_;
  RowWriter& writer_;
  Accumulator weights_;
  std::vector<Neighbour> others_;
  /// Of the couplings to nodes that have an aggregate.
  double row_sum_ = 0;
  /// For each aggregate, its place in `sums_`.
  cpu::Buffer<std::uint8_t> slots_;
  std::vector<double> sums_;
};

}  // namespace

HostCsr smooth_prolongation(const ProlongationInputs& inputs, int threads) {
  const Index columns = inputs.aggregates.count * inputs.near_null_space.width;
  return write_rows(inputs.matrix.rows, columns, inputs.node_size, threads,
                    [&](Range nodes, RowWriter& writer) {
                      ProlongationWriter rows(inputs, writer);
                      for (Index node = nodes.first; node < nodes.end; ++node) {
                        rows.write_node(node);
                      }
                    });
}

}  // namespace thalweg::detail

// The lexicographically first distance-2 independent set, in parallel (Blelloch, Fineman and Shun,
// 2012). A node is decided as soon as the earlier nodes near it are, so a wave of decisions crosses
// the mesh in one launch, as it does in a synchronisation-free triangular solve. Blocks take their
// nodes in the order in which they start, so a thread waits only for one that is running already.
#include "cuda/csr_tools.hpp"
#include "cuda/reductions.cuh"
#include "cuda/row_worker.cuh"

namespace thalweg::detail::cuda {
namespace {

/// Writes a row's strong couplings to ghosts, whose transpose lists each ghost's neighbours.
struct WriteStrongGhosts {
  RootSearch search;

  template <class Worker>
  __device__ void operator()(Index i, Worker& worker) const {
    const CsrView& couplings = search.couplings;
    const Range row = couplings.row(i);
    for (Index k = row.first; k < row.end; ++k) {
      if (couplings.indices[k] >= couplings.rows && search.is_strong[k] != 0) {
        worker.write(couplings.indices[k] - couplings.rows, 1);
      }
    }
  }
};

/// Looks at the earlier nodes within two strong couplings of one node. It can stop at one that is
/// undecided, and go on from there later.
class NeighbourhoodScan {
public:
  __device__ NeighbourhoodScan(const RootSearch& search, const CsrView& of_ghosts,
                               const volatile std::int32_t* decisions, Index node)
      : search_(search),
        of_ghosts_(of_ghosts),
        decisions_(decisions),
        node_(node),
        neighbours_(search.couplings.row(node)),
        rest_(neighbours_) {}

  /// Returns the node if it is a root, no_label if it is not, and else RootSearch::candidate.
  __device__ std::int32_t advance() {
    const CsrView& couplings = search_.couplings;
    while (true) {
      const std::int32_t* const indices = is_of_ghost_ ? of_ghosts_.indices : couplings.indices;
      for (; rest_.size() > 0 && !Range{node_, couplings.rows}.contains(indices[rest_.first]);
           ++rest_.first) {
        const Index other = indices[rest_.first];
        const bool counts = other < node_ && (is_of_ghost_ || search_.is_strong[rest_.first] != 0);
        const std::int32_t theirs = counts ? decisions_[other] : no_label;
        if (theirs != no_label) {
          return theirs == RootSearch::candidate ? theirs : no_label;
        }
      }
      while (neighbours_.size() > 0 && search_.is_strong[neighbours_.first] == 0) {
        ++neighbours_.first;
      }
      if (neighbours_.size() == 0) {
        return static_cast<std::int32_t>(node_);
      }
      const Index next = couplings.indices[neighbours_.first++];
      is_of_ghost_ = next >= couplings.rows;
      rest_ = is_of_ghost_ ? of_ghosts_.row(next - couplings.rows) : couplings.row(next);
    }
  }

private:
  const RootSearch& search_;
  const CsrView& of_ghosts_;
  const volatile std::int32_t* decisions_;
  Index node_;
  /// These are the node's couplings whose far ends are still to be scanned, and the rest of the row
  /// that is being scanned.
  Range neighbours_;
  Range rest_;
  bool is_of_ghost_ = false;
};

/// Decides against the nodes that are no candidates, or are next to one that has a root.
__global__ void __launch_bounds__(tuning::block)
    start_decisions(RootSearch search, std::int32_t* decisions) {
  const bool may_have_roots = search.couplings.columns > search.couplings.rows;
  for (Index i = thread_number(); i < search.couplings.rows; i += thread_count()) {
    bool is_open = search.root[i] == RootSearch::candidate;
    const Range row = search.couplings.row(i);
    for (Index k = row.first; k < row.end && is_open && may_have_roots; ++k) {
      is_open = search.is_strong[k] == 0 || search.root[search.couplings.indices[k]] < 0;
    }
    decisions[i] = is_open ? RootSearch::candidate : no_label;
  }
}

/// No lane loops while it waits, since the node that it waits for may be another lane's.
__global__ void __launch_bounds__(tuning::block)
    decide_roots(RootSearch search, CsrView of_ghosts, volatile std::int32_t* decisions,
                 unsigned* started_blocks) {
  __shared__ unsigned turn;
  if (threadIdx.x == 0) {
    turn = atomicAdd(started_blocks, 1);
  }
  __syncthreads();
  const Index node = Index{turn} * tuning::block + threadIdx.x;
  bool is_waiting = node < search.couplings.rows && decisions[node] == RootSearch::candidate;
  NeighbourhoodScan scan(search, of_ghosts, decisions, is_waiting ? node : 0);
  while (__any_sync(whole_warp, is_waiting) != 0) {
    const std::int32_t decision = is_waiting ? scan.advance() : RootSearch::candidate;
    if (decision != RootSearch::candidate) {
      decisions[node] = decision;
      is_waiting = false;
    }
  }
}

__global__ void __launch_bounds__(tuning::block)
    join_roots(RootSearch search, const std::int32_t* decisions) {
  for (Index i = thread_number(); i < search.couplings.rows; i += thread_count()) {
    std::int32_t root = decisions[i];
    const Range row = search.couplings.row(i);
    for (Index k = row.first; k < row.end && root == no_label; ++k) {
      const Index j = search.couplings.indices[k];
      root = search.is_strong[k] != 0 && j < search.couplings.rows ? decisions[j] : no_label;
    }
    search.root[i] = root != no_label ? root : search.root[i];
  }
}

}  // namespace

void select_roots(const RootSearch& search, WorkQueue& queue) {
  const Index nodes = search.couplings.rows;
  const Buffer<std::int32_t> decisions(nodes);
  const Buffer<unsigned> started_blocks(1);
  queue.clear(started_blocks);
  const Index ghosts = search.couplings.columns - nodes;
  const CsrMatrix of_ghosts =
      ghosts > 0 ? transpose(write_rows({nodes, ghosts}, WriteStrongGhosts{search}, queue), queue)
                 : CsrMatrix{};
  queue.launch(start_decisions, blocks_for(nodes), search, decisions.data());
  queue.launch(decide_roots, static_cast<int>((nodes + tuning::block - 1) / tuning::block), search,
               of_ghosts, decisions.data(), started_blocks.data());
  queue.launch(join_roots, blocks_for(nodes), search, decisions.data());
}

}  // namespace thalweg::detail::cuda

// The lexicographically first distance-2 independent set, in parallel (Blelloch, Fineman and Shun,
// 2012). A node is decided as soon as the earlier nodes near it are, so a wave of decisions crosses
// the mesh in one launch, as it does in a synchronisation-free triangular solve. Blocks take their
// nodes in the order in which they start, so a thread waits only for one that is running already.
#include "cuda/csr_tools.hpp"
#include "cuda/reductions.cuh"

namespace thalweg::detail::cuda {
namespace {

/// Looks at the earlier nodes within two strong couplings of one node. It can stop at one that is
/// undecided, and go on from there later.
class NeighbourhoodScan {
public:
  __device__ NeighbourhoodScan(const RootSearch& search, const volatile std::int32_t* decisions,
                               Index node)
      : search_(search),
        decisions_(decisions),
        node_(node),
        neighbours_(search.couplings.row(node)),
        rest_(neighbours_) {}

  /// Returns the node if it is a root, no_label if it is not, and else RootSearch::candidate.
  __device__ std::int32_t advance() {
    const std::int32_t* const indices = search_.couplings.indices;
    while (true) {
      for (; rest_.size() > 0 && indices[rest_.first] < node_; ++rest_.first) {
        const std::int32_t theirs =
            search_.is_strong[rest_.first] != 0 ? decisions_[indices[rest_.first]] : no_label;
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
      rest_ = search_.couplings.row(indices[neighbours_.first++]);
    }
  }

private:
  const RootSearch& search_;
  const volatile std::int32_t* decisions_;
  Index node_;
  /// These are the node's couplings whose far ends are still to be scanned, and the rest of the row
  /// that is being scanned.
  Range neighbours_;
  Range rest_;
};

/// No lane loops while it waits, since the node that it waits for may be another lane's.
__global__ void __launch_bounds__(tuning::block)
    decide_roots(RootSearch search, volatile std::int32_t* decisions, unsigned* started_blocks) {
  __shared__ unsigned turn;
  if (threadIdx.x == 0) {
    turn = atomicAdd(started_blocks, 1);
  }
  __syncthreads();
  const Index node = Index{turn} * tuning::block + threadIdx.x;
  bool is_waiting = node < search.couplings.rows && search.root[node] == RootSearch::candidate;
  NeighbourhoodScan scan(search, decisions, is_waiting ? node : 0);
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
      root = search.is_strong[k] != 0 ? decisions[search.couplings.indices[k]] : no_label;
    }
    search.root[i] = root;
  }
}

}  // namespace

void select_roots(const RootSearch& search, WorkQueue& queue) {
  const Index nodes = search.couplings.rows;
  const Buffer<std::int32_t> decisions(nodes);
  const Buffer<unsigned> started_blocks(1);
  queue.clear(started_blocks);
  check(cudaMemcpyAsync(decisions.data(), search.root, nodes * sizeof(std::int32_t),
                        cudaMemcpyDeviceToDevice, queue.stream()),
        "copying on the device");
  queue.launch(decide_roots, static_cast<int>((nodes + tuning::block - 1) / tuning::block), search,
               decisions.data(), started_blocks.data());
  queue.launch(join_roots, blocks_for(nodes), search, decisions.data());
}

}  // namespace thalweg::detail::cuda

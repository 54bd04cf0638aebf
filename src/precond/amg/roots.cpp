// The roots are chosen greedily in the order of the nodes, which packs aggregates tightly, but
// makes each rank wait for those before it. So the ranks are divided into runs. Those of a run take
// turns, and choose the very roots that one process would. The runs work at the same time and
// ignore each other's roots, which only leaves smaller aggregates where two meet. If the runs are
// interleaved, as for rows in a poor order, that would be everywhere. Then all ranks share four
// times as many turns instead, and only those with the same turn ignore each other.
#include "precond/amg/roots.hpp"

#include "precond/amg/tuning.hpp"

namespace thalweg::detail {
namespace {

struct Turn {
  int run = 0;
  int number = 0;
};

/// Returns each rank's turn. One that has no nodes has no use for it.
std::vector<Turn> turns_of(const Partition& partition, bool shares_turns) {
  const int length = (shares_turns ? 4 : 1) * amg_tuning::longest_run;
  std::vector<Turn> turns(partition.comm->count());
  for (int rank = 0, owners = 0; rank < std::ssize(turns); ++rank) {
    if (partition.size_of(rank) > 0) {
      turns[rank] = {shares_turns ? 0 : owners / length, owners % length};
      ++owners;
    }
  }
  return turns;
}

class RootSelection {
public:
  RootSelection(DistributedAlgebra& algebra, const RootSearch& search, const IndexMap& nodes)
      : algebra_(algebra),
        search_(search),
        nodes_(nodes),
        rank_(nodes.partition()->comm->rank()),
        boundary_(nodes.sent().begin(), nodes.sent().end()),
        ghosts_(nodes.ghosts().size(), no_label) {
    keep_distinct(boundary_);
    loaded_boundary_ = algebra.upload(boundary_);
  }

  void run() {
    const std::vector<Turn> turns = turns_of(*nodes_.partition(), are_runs_interleaved());
    const int last = std::ranges::max(turns, {}, &Turn::number).number;
    algebra_.write(ghosts_, search_.root + nodes_.own());
    for (int turn = 0; turn <= last; ++turn) {
      const auto is_active_beside = [&](int rank, int other) {
        return turns[rank].number == turn && turns[rank].run == turns[other].run;
      };
      // An earlier root may have taken a node of a third rank.
      if (turn > 0) {
        share([&](int from, int to) { return is_active_beside(to, from); });
      }
      if (turns[rank_].number == turn && nodes_.own() > 0) {
        algebra_.local().select_roots(search_);
      }
      if (turn < last) {
        share(is_active_beside);
      }
    }
    // The first brings the last roots, and the second the nodes that have joined them.
    for (int round = 0; round < 2; ++round) {
      share([](int /*from*/, int /*to*/) { return true; });
    }
  }

private:
  bool are_runs_interleaved() const {
    const std::vector<Turn> turns = turns_of(*nodes_.partition(), false);
    Index from_other_runs = 0;
    for (const Halo::Neighbour& other : nodes_.halo().neighbours) {
      from_other_runs += turns[other.rank].run != turns[rank_].run ? other.received.size() : 0;
    }
    return 2 * algebra_.total(from_other_runs) > nodes_.total();
  }

  /// Tells some ranks which of their ghosts are roots or have one, and lets their nodes join those
  /// roots.
  void share(const std::function<bool(int from, int to)>& is_told) {
    const auto has_neighbour = [&](const auto& test) {
      return std::ranges::any_of(nodes_.halo().neighbours, test, &Halo::Neighbour::rank);
    };
    std::vector<std::int32_t> states;
    if (has_neighbour([&](int other) { return is_told(rank_, other); })) {
      states = algebra_.gather(search_.root, nodes_.sent());
    }
    for (std::size_t k = 0; k < states.size(); ++k) {
      const bool is_root = states[k] == nodes_.sent()[k];
      const std::int32_t taken = is_root ? RootSearch::ghost_root : RootSearch::taken_ghost;
      states[k] = states[k] >= 0 ? taken : no_label;
    }
    nodes_.to_some_ghosts(states, ghosts_, is_told);
    if (has_neighbour([&](int other) { return is_told(other, rank_); })) {
      algebra_.write(ghosts_, search_.root + nodes_.own());
      algebra_.map(std::ssize(boundary_), JoinGhostRoots{search_, loaded_boundary_.get()});
    }
  }

  DistributedAlgebra& algebra_;
  const RootSearch& search_;
  const IndexMap& nodes_;
  int rank_;
  std::vector<std::int32_t> boundary_;
  SharedArray<std::int32_t> loaded_boundary_;
  /// What the rank has been told of its ghosts.
  std::vector<std::int32_t> ghosts_;
};

}  // namespace

void select_roots(DistributedAlgebra& algebra, const RootSearch& search, const IndexMap& nodes) {
  if (nodes.is_coupled()) {
    RootSelection(algebra, search, nodes).run();
  } else if (nodes.own() > 0) {
    algebra.local().select_roots(search);
  }
}

}  // namespace thalweg::detail

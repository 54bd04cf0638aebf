// The PT-Scotch plugin, which implements GraphPartitioner.
#include "distributed/repartition/scotch_plugin.hpp"

#include <mpi.h>
#include <ptscotch.h>

#include <array>
#include <cmath>
#include <cstdarg>
#include <cstdio>
#include <numeric>
#include <string>

#include "base/plugin.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail::repartition {
namespace {

/// The share by which a part's weight may exceed the mean.
constexpr double imbalance = 0.03;
/// Scotch adds up counts and weights in its own integers, so some of their range is left free.
constexpr double largest_total = 0.5 * static_cast<double>(SCOTCH_NUMMAX);

/// The first error that Scotch has reported on this thread since the last check.
thread_local std::array<char, 256> reported{};

void check(int status) {
  const std::string reason = reported.data();
  reported.front() = '\0';
  if (status != 0) {
    throw ResourceError("PT-Scotch failed" + (reason.empty() ? "" : ": " + reason));
  }
}

/// Owns one of Scotch's structures, which must not move.
template <class Structure, auto Init, auto Exit>
class Handle {
public:
  template <class... Arguments>
  explicit Handle(Arguments... arguments) {
    check(Init(&structure_, arguments...));
  }
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  ~Handle() { Exit(&structure_); }

  Structure* get() { return &structure_; }

private:
  Structure structure_{};
};

using Context = Handle<SCOTCH_Context, SCOTCH_contextInit, SCOTCH_contextExit>;
using Graph = Handle<SCOTCH_Dgraph, SCOTCH_dgraphInit, SCOTCH_dgraphExit>;
using Strategy = Handle<SCOTCH_Strat, SCOTCH_stratInit, SCOTCH_stratExit>;

/// Makes the results repeatable, with random numbers that are apart from those of a host program
/// that uses Scotch too. Scotch's own threads would call MPI, which MPI_THREAD_FUNNELED forbids.
void make_serial_and_deterministic(Context& context) {
  check(SCOTCH_contextOptionSetNum(context.get(), SCOTCH_OPTIONNUMDETERMINISTIC, 1));
  check(SCOTCH_contextOptionSetNum(context.get(), SCOTCH_OPTIONNUMRANDOMFIXEDSEED, 1));
  check(SCOTCH_contextRandomClone(context.get()));
  SCOTCH_contextRandomSeed(context.get(), 1);
  check(SCOTCH_contextThreadSpawn(context.get(), 1, nullptr));
}

/// Returns the items divided by `divisor` and rounded up. There is room for one more, since Scotch
/// requires that an array be null on all ranks or on none.
std::vector<SCOTCH_Num> to_scotch(std::span<const Index> items, Index divisor = 1) {
  std::vector<SCOTCH_Num> converted(items.size() + 1);
  std::ranges::transform(items, converted.begin(), [divisor](Index item) {
    return static_cast<SCOTCH_Num>((item + divisor - 1) / divisor);
  });
  return converted;
}

/// Returns a divisor that brings the sum of the weights within the range of Scotch's integers.
/// Throws ResourceError if the graph itself is beyond that range.
Index weight_divisor(const WeightedGraph& graph, Comm& comm) {
  std::array totals{static_cast<double>(graph.weights.size()),
                    static_cast<double>(graph.neighbours.size()),
                    std::accumulate(graph.weights.begin(), graph.weights.end(), 0.0)};
  comm.sum(totals);
  const auto [vertices, arcs, weight] = totals;
  if (2 * vertices > largest_total || arcs > largest_total) {
    throw ResourceError(
        "the matrix's graph is too large for the integers of this PT-Scotch; build Thalweg with "
        "one that has 64-bit integers");
  }
  return static_cast<Index>(std::ceil(2 * weight / largest_total));
}

class ScotchPartitioner final : public GraphPartitioner {
public:
  ScotchPartitioner(Communicator callers, Comm& comm) {
    comm.agree();
    if (MPI_Comm_dup(MPI_Comm_f2c(callers.handle), &handle_) != MPI_SUCCESS) {
      throw ResourceError("MPI failed to duplicate the communicator for PT-Scotch");
    }
    MPI_Comm_set_errhandler(handle_, MPI_ERRORS_RETURN);
  }

  ~ScotchPartitioner() override {
    int has_finished = 0;
    if (MPI_Finalized(&has_finished); has_finished == 0) {
      MPI_Comm_free(&handle_);
    }
  }

  std::vector<Index> partition(const WeightedGraph& graph, Comm& comm) override {
    const auto vertices = static_cast<SCOTCH_Num>(graph.weights.size());
    const auto arcs = static_cast<SCOTCH_Num>(graph.neighbours.size());
    std::vector<SCOTCH_Num> weights = to_scotch(graph.weights, weight_divisor(graph, comm));
    std::vector<SCOTCH_Num> offsets = to_scotch(graph.offsets);
    std::vector<SCOTCH_Num> neighbours = to_scotch(graph.neighbours);
    std::vector<SCOTCH_Num> parts(vertices);

    Context context;
    make_serial_and_deterministic(context);
    Strategy strategy;
    check(SCOTCH_stratDgraphMapBuild(strategy.get(), SCOTCH_STRATDEFAULT, comm.count(),
                                     comm.count(), imbalance));
    Graph plain(handle_);
    Graph in_context(handle_);

    // Scotch's collectives carry no error flag, so the ranks meet right before each call of them.
    comm.agree();
    check(SCOTCH_dgraphBuild(plain.get(), 0, vertices, vertices, offsets.data(), nullptr,
                             weights.data(), nullptr, arcs, arcs, neighbours.data(), nullptr,
                             nullptr));
    check(SCOTCH_contextBindDgraph(context.get(), plain.get(), in_context.get()));
    comm.agree();
    check(SCOTCH_dgraphPart(in_context.get(), comm.count(), strategy.get(), parts.data()));
    return {parts.begin(), parts.end()};
  }

private:
  MPI_Comm handle_ = MPI_COMM_NULL;
};

std::shared_ptr<GraphPartitioner> open_partitioner(Communicator callers, Comm& comm) {
  // Builds of Scotch with either width of integer have the same file name.
  if (SCOTCH_numSizeof() != sizeof(SCOTCH_Num)) {
    throw ResourceError(
        "the PT-Scotch that was loaded has another width of integer than the one that Thalweg was "
        "built with");
  }
  return std::make_shared<ScotchPartitioner>(callers, comm);
}

constexpr ScotchPlugin scotch_table{open_partitioner};

}  // namespace

extern "C" const PluginEntry thalweg_plugin{build_hash, &scotch_table};

}  // namespace thalweg::detail::repartition

// Scotch leaves these two functions to its caller. Those of its library scotcherr would print.
extern "C" void SCOTCH_errorPrint(const char* const format, ...) {
  auto& text = thalweg::detail::repartition::reported;
  if (text.front() == '\0') {
    std::va_list arguments;
    va_start(arguments, format);
    std::vsnprintf(text.data(), text.size(), format, arguments);
    va_end(arguments);
  }
}

extern "C" void SCOTCH_errorPrintW(const char* const /*format*/, ...) {}

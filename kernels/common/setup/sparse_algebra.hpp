// The sparse primitives from which preconditioners are set up. Each back end supplies them, so that
// a set-up is written once, as host code, and runs where the matrix is.
#pragma once

#include <memory>
#include <span>
#include <variant>

#include "common/setup/aggregation_passes.hpp"
#include "common/setup/block_inverse.hpp"
#include "common/setup/exchange_passes.hpp"
#include "common/setup/fsai_row.hpp"
#include "common/setup/node_passes.hpp"
#include "common/setup/prolongation_passes.hpp"

namespace thalweg::detail {

/// An array in a back end's memory. Copies share the items.
template <class Item>
using SharedArray = std::shared_ptr<Item[]>;

// A new pass needs only a place in one of these four lists.

/// These are called with each index, in any order.
using MapPass =
    std::variant<InvertRowNorms, TakeSquareRoots, MarkLeaders, NumberByLeader, ComposeLabels,
                 MeasureStrength, MarkStrongCouplings, ChooseLeaders, FollowLeaders,
                 FactorNearNullSpace, FindDiagonalFloors, LabelUniformNodes, LabelUniformComponents,
                 FindFirstTwins, NumberComponents, InferComponents, WriteNearNullSpace,
                 GatherBlocks, JoinGhostRoots, MoveItems, CountUp, MarkBoundaryRows, ListMarked,
                 MeasurePickedRows, CopyPickedRows>;

/// These return four counts for each index. Sums of whole numbers are exact in any order.
using CountPass = std::variant<CountRowsLeftOut, CountFlags, HashPattern, SampleBlocks, SampleTwins,
                               CountSplitNodes, SampleTranslations>;

/// These return a number for each index that is not negative.
using MaximumPass = std::variant<InvertDiagonal, BoundScaledRow>;

/// These are called as pass(row, worker), perhaps more than once, and write one row of a matrix.
/// The worker offers:
///   write(column, value)  which appends an entry to the row;
///   scratch               an array of doubles that is the row's own;
///   sums                  a sparse accumulator, with add(place, value), add_if(condition, place,
///                         value) and add(matrix, positions, factor). drain(visit) calls
///                         visit(place, sum) for each sum that is not zero, in the order of their
///                         first terms, and clears them;
///   marks                 numbers for a few places, with set(place, mark), [place] and clear().
/// The pass must leave the last two cleared.
using RowPass = std::variant<WriteLabels, CoupleNodesByTrace, CoupleNodesByNorm, SmoothScalarRows,
                             SmoothBlockRows, WriteBlockRows, WriteFsaiRows>;

/// The size of the matrix that a RowPass writes, and what its workers need.
struct RowShape {
  Index rows = 0;
  Index columns = 0;
  /// The number of places that a typical row adds to in `sums`, which affects only the speed. It is
  /// 0 if the pass has no use for them. Places are columns.
  Index usual_sums = 0;
  /// The most marks that a row sets.
  Index most_marks = 0;
  /// The doubles of scratch memory.
  Index scratch = 0;
};

/// All pointers are to the back end's memory. A call that returns a number or a matrix may wait for
/// the device, and the others only enqueue work. No result depends on the number of threads. The
/// rows of a matrix that is returned need not be sorted, unless that is said.
///
/// An object lives for one set-up, during which a device allocates and frees without waiting.
class SparseAlgebra : public Interface {
public:
  /// Returns uninitialised items, which may outlive this object.
  template <class Item>
  SharedArray<Item> allocate(Index size) {
    return std::static_pointer_cast<Item[]>(allocate_bytes(size * Index{sizeof(Item)}));
  }

  /// Returns a copy of a host array.
  template <class Item>
  SharedArray<Item> upload(std::span<const Item> items) {
    SharedArray<Item> copy = allocate<Item>(std::ssize(items));
    upload_bytes(items.data(), copy.get(), static_cast<Index>(items.size_bytes()));
    return copy;
  }

  virtual void map(Index size, const MapPass& pass) = 0;
  virtual Sums<4> count(Index size, const CountPass& pass) = 0;
  /// Returns the largest of what the pass returns, or 0.
  virtual double maximum(Index size, const MaximumPass& pass) = 0;
  /// Calls the pass for each of its blocks, with a team of threads.
  virtual void map_blocks(const InvertBlock& pass) = 0;
  virtual CsrMatrix build_rows(const RowShape& shape, const RowPass& pass) = 0;

  /// Finds the lexicographically first set of candidates that are more than two strong couplings
  /// apart, and not next to a node or a ghost that has a root already. Each becomes the root of
  /// itself and of its strong neighbours. The ghosts' roots may be overwritten. The couplings must
  /// be the system's matrix or one that this object has made, since a device relies on their order.
  virtual void select_roots(const RootSearch& search) = 0;

  /// Replaces each of `size` items by the sum of those before it, and returns their total. The
  /// array must have room for one more item.
  virtual Index scan(Index* items, Index size) = 0;

  /// Returns the transpose, with sorted rows.
  virtual CsrMatrix transpose(const CsrMatrix& matrix) = 0;

  /// Returns R A P, without the columns of A beyond the rows of P. The rows of P, and the columns
  /// of R, consist of whole runs of `width` entries, each of which begins at a multiple of that.
  virtual CsrMatrix galerkin_product(const CsrMatrix& restriction, const CsrMatrix& matrix,
                                     const CsrMatrix& prolongation, int width) = 0;

  /// These copy from the host, to it, and within the back end's memory. No bytes take no work.
  virtual void upload_bytes(const void* host, void* target, Index bytes) = 0;
  virtual void download_bytes(const void* source, void* host, Index bytes) = 0;
  virtual void copy_bytes(const void* source, void* target, Index bytes) = 0;

protected:
  virtual std::shared_ptr<void> allocate_bytes(Index bytes) = 0;
};

}  // namespace thalweg::detail

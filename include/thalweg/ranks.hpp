// Helpers for a program that shares a matrix among MPI ranks. None of them needs <mpi.h>.
#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "thalweg/options.hpp"

namespace thalweg {

namespace detail {
class CollectiveCall;
}

/// One of `parts` nearly equal blocks of consecutive rows. The default is all the rows.
struct RowShare {
  int part = 0;
  int parts = 1;
  /// Blocks begin at multiples of this, so that none cuts through the unknowns of a mesh's node.
  Index granule = 6;

  /// The block's first row, and the one after its last, in a matrix with this many rows. These
  /// throw InvalidInput unless 0 <= part < parts and granule > 0.
  Index first(Index rows) const;
  Index end(Index rows) const;
};

/// Each of the next three returns a block of rows as full Csr with global column indices, which is
/// what a rank gives to solve(). This one copies them from a sparse or dense host matrix.
Matrix<double> select_rows(const Matrix<double>& matrix, const RowShare& share);

/// Builds only those rows of generate(specification).
Matrix<double> generate_rows(std::string_view specification, const RowShare& share);

/// Reads them from a file with a square matrix, and keeps no others where the format allows.
/// `stored` is the triangle that the file holds, if it does not say so itself.
Matrix<double> read_rows(const std::filesystem::path& path, const RowShare& share,
                         Triangle stored = Triangle::full);

/// Initialises MPI for as long as it lives, in a program that does not link MPI itself. Every rank
/// constructs one, once, and makes the same calls on it in the same order.
class MpiWorld {
public:
  /// Throws ResourceError if the MPI plugin cannot be loaded, and InvalidInput if MPI has been
  /// initialised before.
  MpiWorld();
  MpiWorld(const MpiWorld&) = delete;
  MpiWorld& operator=(const MpiWorld&) = delete;
  /// Waits for all ranks, and finalises MPI. Every Solver on these ranks must be gone by then.
  ~MpiWorld();

  /// Returns MPI_COMM_WORLD, for Options::communicator.
  Communicator communicator() const { return communicator_; }
  int rank() const;
  int size() const;

  /// Calls work() on each rank. If it throws on any, this throws on all, so that none is left
  /// waiting.
  void run(const std::function<void()>& work) const;

  /// Returns the ranks' vectors joined in order on rank 0, and an empty one on the others. Call it
  /// inside run().
  std::vector<double> gather(std::span<const double> own) const;

private:
  Communicator communicator_;
  std::unique_ptr<detail::CollectiveCall> collective_;
};

}  // namespace thalweg

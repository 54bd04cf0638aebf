// Helpers for a program that partitions a matrix among MPI ranks. None of them needs <mpi.h>.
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

/// Block number `part`, counting from 0, of a partition into `parts` nearly equal blocks of
/// consecutive rows. The default is all the rows.
struct RowShare {
  int part = 0;
  int parts = 1;
  /// Blocks begin at multiples of this, so that the unknowns of a mesh node stay on one rank.
  Index granule = 6;

  /// These return the block's first row and the row after its last, in a matrix of `rows` rows.
  /// They throw InvalidInput unless 0 <= part < parts, granule > 0 and rows >= 0.
  Index first(Index rows) const;
  Index end(Index rows) const;
};

/// Copies a block of rows from a sparse or dense host matrix. Like the next two functions, it
/// returns what a rank passes to solve(): a Csr with complete rows and global column indices.
Matrix<double> select_rows(const Matrix<double>& matrix, const RowShare& share);

/// Builds one block of rows of generate(specification), without building the others.
Matrix<double> generate_rows(std::string_view specification, const RowShare& share);

/// Reads a block of rows from a file with a square matrix. Where the format allows, the other rows
/// are never held in memory. `stored` names the triangle that the file holds, if the file does not
/// declare it.
Matrix<double> read_rows(const std::filesystem::path& path, const RowShare& share,
                         Triangle stored = Triangle::full);

/// Keeps MPI initialised during its lifetime, for a program that does not link MPI itself. Every
/// rank must construct exactly one, and make the same calls on it in the same order.
class MpiWorld {
public:
  /// Throws ResourceError if the MPI plugin cannot be loaded, and InvalidInput if MPI has been
  /// initialised before.
  MpiWorld();
  MpiWorld(const MpiWorld&) = delete;
  MpiWorld& operator=(const MpiWorld&) = delete;
  /// Waits for all ranks, and finalises MPI. Every Solver on this communicator must have been
  /// destroyed by then.
  ~MpiWorld();

  /// Returns MPI_COMM_WORLD, for Options::communicator.
  Communicator communicator() const { return communicator_; }
  int rank() const;
  int size() const;

  /// Calls work() on each rank. If it throws on any rank, this throws on all, so that no rank is
  /// left waiting. The work may call gather(), but must make no other collective call: solve()
  /// and the like raise their errors on all ranks by themselves, and belong outside.
  void run(const std::function<void()>& work) const;

  /// Returns the ranks' vectors concatenated in rank order on rank 0, and an empty vector on the
  /// other ranks. Call it inside run().
  std::vector<double> gather(std::span<const double> own) const;

private:
  Communicator communicator_;
  std::unique_ptr<detail::CollectiveCall> collective_;
};

}  // namespace thalweg

// Helpers for a program that partitions a matrix among MPI ranks. None of them needs <mpi.h>.
#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <span>
#include <string>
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

/// Reads and writes the files of a linear system by parts, so that no rank holds a whole matrix or
/// vector. docs/files.md says how much of each format a rank reads.
///
/// The constructor, and every function that takes a path, is collective: all ranks call it with the
/// same arguments, apart from their own items, and outside MpiWorld::run(). Each rank must find the
/// same file at a path that is read. An exception is raised on all ranks, and for a malformed file
/// it has the message that read_matrix() would give.
class CollectiveIo {
public:
  /// Rows are partitioned as by a RowShare with this granule. The object must be destroyed before
  /// MPI is finalised.
  explicit CollectiveIo(Communicator communicator, Index granule = RowShare{}.granule);
  CollectiveIo(const CollectiveIo&) = delete;
  CollectiveIo& operator=(const CollectiveIo&) = delete;
  ~CollectiveIo();

  /// Returns this rank's share of the rows.
  RowShare share() const { return share_; }

  /// Returns the rank's rows of a square matrix, as read_rows(path, share(), stored) does.
  Matrix<double> read_rows(const std::filesystem::path& path, Triangle stored = Triangle::full);

  /// Returns the rank's items of a vector that belongs to a matrix with `rows` rows in all. From a
  /// file that holds a whole system, it reads the right-hand side.
  std::vector<double> read_vector(const std::filesystem::path& path, Index rows);

  /// Returns the rank's rows of an array that has `rows` rows and any number of columns, such as a
  /// null space or a near-null space.
  Matrix<double> read_array(const std::filesystem::path& path, Index rows);

  /// Sets options.coordinates and options.components to the rank's parts of two files, for a matrix
  /// with `rows` rows in all. Either path may be empty. If the coordinates have a row for each
  /// node, the unknowns of each component are taken to be in the order of the nodes. Without
  /// components, the unknowns of a node must be consecutive, and their number must divide the
  /// granule.
  void read_mesh(const std::filesystem::path& coordinates, const std::filesystem::path& components,
                 Index rows, Options& options);

  /// Joins the ranks' host vectors, of any lengths, in rank order. The file has the bytes that
  /// thalweg::write_vector() gives, and is written as atomically. Only rank 0 opens it.
  void write_vector(const std::filesystem::path& path, VectorView<const double> own) const;
  void write_vector(const std::filesystem::path& path, VectorView<const float> own) const;

  /// Returns the FileContents::notes of all files that have been read so far.
  const std::vector<std::string>& notes() const { return notes_; }

private:
  std::unique_ptr<detail::CollectiveCall> collective_;
  RowShare share_;
  std::vector<std::string> notes_;
};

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

// Reading and writing matrices and vectors. docs/files.md gives the formats and their limits.
//
// Readers detect the format from the content, and take the path "-" for standard input. Writers
// choose the format by the extension: .mtx, .npy, .csv, .tsv or .txt, with an optional .gz. A file
// is written atomically, and its numbers read back to the same bits.
//
// A malformed file or an unusable path throws InvalidInput. A failed write throws ResourceError.
#pragma once

#include <filesystem>
#include <variant>
#include <vector>

#include "thalweg/batch.hpp"
#include "thalweg/matrix.hpp"
#include "thalweg/result.hpp"

namespace thalweg {

/// The path that readers take for standard input.
inline constexpr std::string_view standard_input = "-";

/// Reads a matrix. A sparse format gives a Csr with the columns of each row sorted, which stores
/// the lower triangle if the file declares the matrix symmetric. An array or a table gives a Dense.
Matrix<double> read_matrix(const std::filesystem::path& path);

/// read_matrices() reads a file as read_matrix() does, but returns a Stack for a three-dimensional
/// .npy file. The first index of the array selects the member.
using Matrices = std::variant<Matrix<double>, Stack<double>>;
Matrices read_matrices(const std::filesystem::path& path);

/// Reads a vector from a file with one row or one column. From a file that holds a whole system, it
/// reads the right-hand side.
std::vector<double> read_vector(const std::filesystem::path& path);

/// Everything that a file holds.
struct FileContents {
  Matrices matrices;
  /// If the file holds a whole system, this has a column for each right-hand side.
  std::optional<Matrix<double>> right_sides{};
  /// Messages for the user about what the reader skipped or assumed, such as a title line.
  std::vector<std::string> notes{};
  /// The name by which messages refer to the file.
  std::string name{};

  /// These return what read_matrix() and read_vector() would, and throw where they would.
  Matrix<double> matrix() const;
  std::vector<double> vector() const;
};

/// Reads everything that a file holds. Like all readers, it refuses a sparse file that declares far
/// more rows or columns than it has entries. However, dimensions up to `known_dimension` are always
/// accepted, which allows a sparse vector of a known length.
FileContents read_contents(const std::filesystem::path& path, Index known_dimension = 0);

/// Throws the InvalidInput that write_matrix() and write_vector() would throw for this path, and
/// leaves nothing behind. Call it before a long run.
void check_writable(const std::filesystem::path& path);

/// Writes a host matrix. A symmetric sparse matrix is stored in Matrix Market as its lower
/// triangle.
void write_matrix(const std::filesystem::path& path, const Matrix<double>& matrix);

/// Writes a host vector.
void write_vector(const std::filesystem::path& path, VectorView<const double> vector);
void write_vector(const std::filesystem::path& path, VectorView<const float> vector);

/// Writes Result::history as CSV, with one line per iteration.
void write_history(const std::filesystem::path& path, const Result& result);
/// Writes the history of every member. An extra first column holds the member's number, from 1.
void write_history(const std::filesystem::path& path, const BatchResult& result);

}  // namespace thalweg

// Matrices and vectors in files. docs/files.md has the formats and their limits.
//
// Readers tell the format from the content, and take the path "-" for standard input. Writers go by
// the extension: .mtx, .npy, .csv, .tsv or .txt, with an optional .gz. A file is written whole or
// not at all, and reads back to the same bits.
// A bad file or path throws InvalidInput; a failed write throws ResourceError.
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

/// Gives Csr with sorted rows for a sparse format (its lower triangle, if declared symmetric), and
/// Dense for an array or a table.
Matrix<double> read_matrix(const std::filesystem::path& path);

/// The same, but a .npy file of three dimensions gives a stack, whose members its first index
/// counts.
using Matrices = std::variant<Matrix<double>, Stack<double>>;
Matrices read_matrices(const std::filesystem::path& path);

/// Reads a file with one row or one column, or the right-hand side of one that holds a system.
std::vector<double> read_vector(const std::filesystem::path& path);

/// Everything that a file holds.
struct FileContents {
  Matrices matrices;
  /// A file with a whole system has a column here for each of its right-hand sides.
  std::optional<Matrix<double>> right_sides{};
  /// What the reader left out or took for granted, such as a title, for the user to see.
  std::vector<std::string> notes{};
  /// What messages call the file.
  std::string name{};

  /// These return what read_matrix() and read_vector() would, and throw where they would.
  Matrix<double> matrix() const;
  std::vector<double> vector() const;
};

/// Readers refuse a sparse file that declares far more rows or columns than it has entries. They
/// accept up to `known_dimension` in any case, which suits a sparse vector of a known length.
FileContents read_contents(const std::filesystem::path& path, Index known_dimension = 0);

/// Throws the InvalidInput that write_matrix() and write_vector() would throw for this path, and
/// leaves nothing behind. Call it before a long run.
void check_writable(const std::filesystem::path& path);

/// Writes a host matrix. Of a symmetric sparse one, Matrix Market stores the lower triangle.
void write_matrix(const std::filesystem::path& path, const Matrix<double>& matrix);

/// Writes a host vector.
void write_vector(const std::filesystem::path& path, VectorView<const double> vector);
void write_vector(const std::filesystem::path& path, VectorView<const float> vector);

/// Writes Result::history as CSV, a line a step.
void write_history(const std::filesystem::path& path, const Result& result);
/// The same for every member, with its number from 1 in a first column.
void write_history(const std::filesystem::path& path, const BatchResult& result);

}  // namespace thalweg

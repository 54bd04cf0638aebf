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

/// Gives Csr with sorted rows for a sparse format (its lower triangle, if declared symmetric), and
/// Dense for an array or a table.
Matrix<double> read_matrix(const std::filesystem::path& path);

/// The same, but a .npy file of three dimensions gives a stack, whose members its first index
/// counts.
using Matrices = std::variant<Matrix<double>, Stack<double>>;
Matrices read_matrices(const std::filesystem::path& path);

/// Reads a file with one row or one column, or the right-hand side of one that holds a system.
std::vector<double> read_vector(const std::filesystem::path& path);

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

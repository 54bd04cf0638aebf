// Functions that inspect matrices, vectors and tables.
#pragma once

#include <map>

#include "thalweg/table.hpp"

namespace thalweg {

/// Properties of a matrix as a whole: a stored triangle is mirrored, and duplicate entries are
/// summed.
struct Inspection {
  Index rows = 0;
  Index columns = 0;
  /// The number of entries that are not zero.
  Index nonzeros = 0;
  /// The number of entries that are NaN or infinite.
  Index non_finite = 0;
  /// The sum of all entries.
  double sum = 0;
  /// Whether the matrix is square, and symmetric to within the tolerance of solve().
  bool symmetric = false;
  /// Whether the matrix is square, and every diagonal entry is positive.
  bool positive_diagonal = false;
};

/// Describes a sparse or dense host matrix of any shape. Throws InvalidInput if it is malformed.
Inspection inspect(const Matrix<double>& matrix);

/// Throws InvalidInput unless the dimensions are in range and the arrays have the lengths that the
/// dimensions imply. The contents of the arrays are not read. If `is_row_block` is set, the matrix
/// holds one MPI rank's rows, and may have any number of columns.
void validate_shape(const Matrix<double>& matrix, bool is_row_block = false);
void validate_shape(const Matrix<float>& matrix, bool is_row_block = false);

/// Returns every entry of a sparse or dense host matrix, with a stored triangle mirrored and
/// duplicate entries summed. Throws InvalidInput if the matrix is malformed.
std::vector<double> to_dense(const Matrix<double>& matrix, Layout layout = Layout::row_major);

/// Returns a host copy of a vector that is stored on `device`.
std::vector<double> to_host(VectorView<const double> vector, Device device);

/// Returns the columns that a Model with this text and these parameters refers to, under the names
/// that they have in the text. The pointers are into `table`.
std::map<std::string, const Column*> columns_used(std::string_view text, const Table& table,
                                                  const std::vector<std::string>& parameters);

}  // namespace thalweg

// Looking into matrices, vectors and tables.
#pragma once

#include <map>

#include "thalweg/table.hpp"

namespace thalweg {

/// Figures for the whole matrix: a stored triangle is mirrored, and repeated entries are added up.
struct Inspection {
  Index rows = 0;
  Index columns = 0;
  /// Entries that are not zero.
  Index nonzeros = 0;
  /// Entries that are NaN or infinite.
  Index non_finite = 0;
  double sum = 0;
  /// Whether it is square and as symmetric as solve() demands.
  bool symmetric = false;
  /// Whether it is square with every diagonal entry above zero.
  bool positive_diagonal = false;
};

/// Describes a sparse or dense host matrix of any shape. Throws InvalidInput if it is malformed.
Inspection inspect(const Matrix<double>& matrix);

/// Throws InvalidInput unless the dimensions are in range and the arrays have the lengths that they
/// imply. No array is read. With `is_row_block` the matrix is one rank's rows, which may have any
/// number of columns.
template <Real T>
void validate_shape(const Matrix<T>& matrix, bool is_row_block = false);

/// Returns every entry of a sparse or dense host matrix, with a stored triangle mirrored and
/// repeated entries added up. Throws InvalidInput if the matrix is malformed.
std::vector<double> to_dense(const Matrix<double>& matrix, Layout layout = Layout::row_major);

/// Returns a copy on the host of a vector that lives on `device`.
std::vector<double> to_host(VectorView<const double> vector, Device device);

/// Returns the columns that a Model with this text and these parameters refers to, under the names
/// that they have in the text. The pointers are into `table`.
std::map<std::string, const Column*> columns_used(std::string_view text, const Table& table,
                                                  const std::vector<std::string>& parameters);

}  // namespace thalweg

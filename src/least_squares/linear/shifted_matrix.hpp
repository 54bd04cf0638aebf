// What centring needs of a host matrix: its constant column, and a copy with some columns shifted.
#pragma once

#include <span>
#include <vector>

#include "thalweg/matrix.hpp"

namespace thalweg::detail {

/// Returns how many entries each column stores, with a triangle mirrored.
template <class T>
std::vector<double> entries_by_column(const Matrix<T>& matrix);

/// Returns, for each column, the value of all its entries if they are equal and all stored in
/// the order of the rows, and
/// otherwise 0.
template <class T>
std::vector<double> constants_by_column(const Matrix<T>& matrix);

/// Subtracts shifts[j] from all of column j. A sparse matrix stays sparse, except in the columns
/// whose shift is not zero.
template <class T>
Matrix<T> with_shifted_columns(const Matrix<T>& matrix, std::span<const double> shifts);

}  // namespace thalweg::detail

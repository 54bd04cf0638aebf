// Small Cholesky factors and other upper triangular matrices on the host, by LAPACK. Each function
// reads only the upper triangle of its matrix.
#pragma once

#include <functional>

#include "dense/householder.hpp"

namespace thalweg::detail {

/// Replaces a symmetric matrix by the R for which it is R'R. Returns false after a pivot that is
/// not positive.
bool factorize_in_place(HostMatrix& matrix);

/// Does the same for the rows and columns that diagonal pivoting takes while the pivots exceed
/// `least_pivot`. Returns those in their order, and leaves R with as many rows.
std::vector<Index> factorize_with_pivoting(HostMatrix& matrix, double least_pivot);

/// Solves with R or R' in place, using the leading square of R that has the size of v.
void solve_triangular(const HostMatrix& triangle, std::span<double> v, bool transposed);

/// Returns the leading square of R with so many rows, and with zeros below its diagonal and
/// beyond its last column.
HostMatrix leading_triangle(const HostMatrix& triangle, Index size);

/// Returns R^-1, with zeros below its diagonal.
HostMatrix inverse_of(const HostMatrix& triangle);

/// Returns the upper triangle of R'R, for an R with zeros below its diagonal.
HostMatrix gram_of(const HostMatrix& triangle);

/// Returns the product of two upper triangular matrices with zeros below their diagonals.
HostMatrix product_of(const HostMatrix& left, const HostMatrix& right);

/// Multiplies a vector in place by a square matrix, or by its transpose.
using HostOperator = std::function<void(std::span<double> v, bool transposed)>;

/// Estimates the 2-norm of a square matrix from below, by so many power iterations. It is infinite
/// if a product is not finite.
double estimate_norm(Index size, int iterations, const HostOperator& multiply);

}  // namespace thalweg::detail

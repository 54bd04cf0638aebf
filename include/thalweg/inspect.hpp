// Facts about a matrix.
#pragma once

#include "thalweg/matrix.hpp"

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

}  // namespace thalweg

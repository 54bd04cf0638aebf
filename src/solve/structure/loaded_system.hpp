// Loads the caller's matrix for a solve, with its Dirichlet constraints eliminated.
#pragma once

#include <functional>
#include <optional>

#include "solve/structure/graph_analysis.hpp"
#include "space/loaded_matrix.hpp"

namespace thalweg::detail {

/// An Elimination on a back end.
struct LoadedConstraints {
  std::optional<LoadedMatrix> couplings;
  Vector inverse_diagonal;
  /// This holds 0 for a constrained unknown or an empty row, and otherwise 1.
  Vector is_free;
  /// This holds 0 for an empty row, and otherwise 1.
  Vector is_used;
  std::vector<Index> empty_rows;
  /// These two are over all ranks.
  Index count = 0;
  Index empty_count = 0;
};

struct LoadedSystem {
  LoadedMatrix matrix;
  std::optional<LoadedConstraints> constraints{};
  /// This analyses the matrix's graph on the host, given its diagonal, its row sums and the two
  /// shares of RowNumbers. It is empty if the entries are not known.
  std::function<GraphFindings(const Vector&, const Vector&, double, double)> analyse{};
  /// Whether that is cheap beside a solve. It is not for a large dense matrix, nor for one that
  /// would have to be fetched from a device.
  bool is_cheap_to_analyse = false;
};

/// Throws InvalidInput for a matrix that is not symmetric once its constraints are eliminated. If
/// `earlier` is given, it must have had no constraints, and it may be overwritten.
template <class T>
LoadedSystem load_system(ArraySpace<T>& space, const Matrix<T>& matrix,
                         const LoadedMatrix* earlier);

/// Returns the largest item of a positive diagonal divided by the smallest.
double spread_of(Space& space, const Vector& diagonal);

}  // namespace thalweg::detail

// A rank's rows of a regression, with their columns renumbered for a distributed x.
#pragma once

#include "space/column_halo.hpp"

namespace thalweg::detail {

template <class T>
struct LocalRows {
  /// It has the halo's local columns, except for the intercept's.
  Matrix<T> matrix;
  /// It is null if every rank has the whole of x. The matrix then has the caller's columns.
  std::shared_ptr<ColumnHalo> halo;
};

/// `map` is null, or has every column that the rows touch, and the intercept. The result shares the
/// values of a host matrix. `columns` must outlive it.
template <class T>
LocalRows<T> local_rows(ArraySpace<T>& rows, Space& columns, const Matrix<T>& matrix,
                        bool intercept, const SharedMap& map);

/// Returns a map in which every rank also has each column whose item is not zero on its owner. The
/// call is collective.
SharedMap with_shared_columns(Space& columns, const IndexMap& map, std::span<const double> items);

}  // namespace thalweg::detail

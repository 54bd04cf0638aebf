// The caller's data for lstsq(), in each of the forms that the methods need.
#pragma once

#include "base/interface.hpp"
#include "least_squares/linear/dense_regression.hpp"
#include "least_squares/linear/loaded_regression.hpp"

namespace thalweg::detail {

/// Over ranks, every function is collective.
class RegressionSource : public Interface {
public:
  virtual const LoadedRegression& given() const = 0;

  /// Returns the problem with the means taken out of its columns and of b, if it has an intercept
  /// or a constant column, and the means matter. A stored column with a large offset is centred in
  /// a copy of the matrix. Any other is centred within each product, so that a sparse matrix stays
  /// sparse.
  virtual LoadedRegression centred() = 0;

  /// Whether the entries can be had only from a product for each column.
  virtual bool is_matrix_free() const = 0;
  /// Returns a dense copy of all ranks' rows.
  virtual HostRegression gather() = 0;

  /// Returns the entries that all ranks store, or 0 for an operator.
  virtual double entries() const = 0;
  /// Returns the square roots of the rank's weights, or nothing if it has none.
  virtual std::vector<double> row_scale() const = 0;
  /// Returns the rank's rows of the stored matrix of given() or centred() on the host, with their
  /// weights, the intercept's column and global column numbers. Each column is multiplied by its
  /// item of `scale`.
  virtual CsrMatrix host_rows(const LoadedRegression& problem, std::span<const double> scale) = 0;
};

/// Loads the problem. The spaces and the matrix's arrays must outlive the result. `b` has no
/// weights yet, and `row_scale` holds the square roots of this rank's weights, or nothing. `map` is
/// that of distribute_columns(), whose partition `columns` must have, or else null.
template <class T>
std::unique_ptr<RegressionSource> load_regression(ArraySpace<T>& rows, Space& columns,
                                                  const Matrix<T>& matrix, const Vector& b,
                                                  const std::vector<double>& row_scale,
                                                  const Regression<double>& terms,
                                                  const SharedMap& map);

}  // namespace thalweg::detail

// The matrix of a least-squares problem on a back end, with the number type hidden.
#pragma once

#include <variant>

#include "space/space.hpp"

namespace thalweg::detail {

/// A handle on a RectangularOperator, with its rows scaled and perhaps a column of ones added. Over
/// ranks, each has some rows, and all have the whole of every vector with an item for each column.
class RectangularMatrix {
public:
  /// `space` must outlive it. `row_scale` may have no data.
  template <class T>
  RectangularMatrix(ArraySpace<T>& space, const Matrix<T>& matrix, Vector row_scale, bool intercept)
      : space_(space),
        typed_(space.load_rectangular(matrix)),
        row_scale_(std::move(row_scale)),
        intercept_(intercept),
        columns_(matrix.columns()),
        u_u_(space.allocate_bytes(sizeof(double))) {}

  /// Sets u = A v + keep u, and then z = A'u. Returns u'u. A v without data stands for zeros.
  double sweep(const Vector& v, double keep, Vector& u, Vector& z);

  /// Returns the squared norms of the stored columns, or nothing if they cannot be told.
  std::vector<double> column_squares();

private:
  Space& space_;
  std::variant<std::unique_ptr<RectangularOperator<float>>,
               std::unique_ptr<RectangularOperator<double>>>
      typed_;
  Vector row_scale_;
  bool intercept_;
  Index columns_;
  Vector u_u_;
};

}  // namespace thalweg::detail

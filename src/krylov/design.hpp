// The matrix of a least-squares problem, as the iterative methods see it.
#pragma once

#include "space/loaded_matrix.hpp"

namespace thalweg::detail {

/// A vector with an item for each row of a Design.
struct Stacked {
  Vector rows;
  /// For the rows of the damping; it has no data if there is none.
  Vector damping;
};

/// The matrix [A C; L], where C and L are diagonal: C scales the columns and L damps.
class Design {
public:
  /// `rows` and `columns` are the spaces on either side of A.
  Design(Space& rows, Space& columns, RectangularMatrix& matrix)
      : rows_(rows), columns_(columns), matrix_(matrix), scaled_(columns.allocate()) {}

  Space& rows() const { return rows_; }
  Space& columns() const { return columns_; }

  /// Each has an item for each column, or none: C is then I, and L is absent.
  void set_diagonals(std::span<const double> scale, std::span<const double> damping);

  Stacked allocate() const;

  /// u <- Design v + keep u, and then z = Design'u. Returns u'u. A v without data stands for zeros.
  double sweep(const Vector& v, double keep, Stacked& u, Vector& z);

  /// r = Design y - [b; 0], and the gradient Design'r. Returns r'r.
  double residual(const Vector& b, const Vector& y, Stacked& r, Vector& gradient);

private:
  Space& rows_;
  Space& columns_;
  RectangularMatrix& matrix_;
  Vector scale_;
  Vector damping_;
  Vector scaled_;
};

/// The norms of a RectangularMatrix's columns: exact where it can tell, and otherwise estimated
/// from products with random vectors. `ones` is the norm of an intercept's column, if there is one.
std::vector<double> column_norms(Space& rows, Space& columns, RectangularMatrix& matrix,
                                 double ones = 0);

}  // namespace thalweg::detail

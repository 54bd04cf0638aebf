// The design matrix of a least-squares problem, with column scaling and damping.
#pragma once

#include "space/rectangular_matrix.hpp"

namespace thalweg::detail {

/// A vector with an item for each row of a Design.
struct Stacked {
  Vector rows;
  /// The items for the rows of the damping. It has no data if there is no damping.
  Vector damping;
};

/// The matrix [A C; L], where C and L are diagonal: C scales the columns and L damps.
class Design {
public:
  /// `rows` has an item for each row of A, and `columns` one for each column. Where that is
  /// distributed, a list holds the rank's own items, and is empty only if it is so on all ranks.
  /// An anchor counts over all ranks.
  Design(Space& rows, Space& columns, RectangularMatrix& matrix)
      : rows_(rows), columns_(columns), matrix_(matrix), scaled_(columns.allocate()) {}

  Space& rows() const { return rows_; }
  Space& columns() const { return columns_; }

  /// Sets C and L. Each list has an item for each column, or is empty, in which case C is the
  /// identity or L is absent.
  void set_diagonals(std::span<const double> scale, std::span<const double> damping);

  /// Replaces each column of A by itself less its item of `means` times the column `anchor`, within
  /// each product. The anchor's own item must be 0. An empty list leaves A as it is.
  void set_means(std::span<const double> means, Index anchor);

  Stacked allocate() const;

  /// With M this matrix, sets u = M v + keep u, and then z = M'u. Returns u'u. An absent v stands
  /// for zeros.
  double sweep(const std::optional<Vector>& v, double keep, Stacked& u, Vector& z);

  /// Sets r = M y - [b; 0] and the gradient M'r. Returns r'r. An absent y stands for zeros.
  double residual(const Vector& b, const std::optional<Vector>& y, Stacked& r, Vector& gradient);

private:
  Space& rows_;
  Space& columns_;
  RectangularMatrix& matrix_;
  /// A rank with no items has no data in any vector, so that cannot tell whether one is absent.
  std::optional<Vector> scale_;
  std::optional<Vector> damping_;
  std::optional<Vector> means_;
  /// The anchor's unit vector, if there are means.
  Vector anchor_;
  Vector scaled_;
};

/// Returns the norms of the matrix's columns. They are exact where the entries are known, and
/// otherwise estimated from products with random vectors. `ones` is the norm of the intercept's
/// column, if there is one. With `means`, which are as in Design::set_means(), they are the norms
/// of the centred columns.
std::vector<double> column_norms(Space& rows, Space& columns, RectangularMatrix& matrix,
                                 double ones = 0, std::span<const double> means = {},
                                 Index anchor = 0);

}  // namespace thalweg::detail

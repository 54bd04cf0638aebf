// The matrix of a least-squares problem on a back end, with the number type hidden.
#pragma once

#include <optional>
#include <variant>

#include "space/column_halo.hpp"

namespace thalweg::detail {

/// A handle on a RectangularOperator, with its rows scaled and perhaps a column of ones added.
///
/// Over ranks, each has some rows. With a halo, the vectors that have an item for each column are
/// distributed too. Without one, every rank has the whole of them, and A'u is an allreduce.
class RectangularMatrix {
public:
  /// `space` must outlive it. `row_scale` may have no data. If there is a halo, the matrix has its
  /// local columns, of which the intercept's is the last and is not stored.
  template <class T>
  RectangularMatrix(ArraySpace<T>& space, const Matrix<T>& matrix, Vector row_scale, bool intercept,
                    std::shared_ptr<ColumnHalo> halo = nullptr)
      : space_(space),
        typed_(space.load_rectangular(matrix)),
        row_scale_(std::move(row_scale)),
        intercept_(intercept),
        columns_(matrix.columns()),
        halo_(std::move(halo)),
        u_u_(space.allocate_bytes(sizeof(double))) {}

  /// Sets u = A v + keep u, and then z = A'u. Returns u'u. An absent v stands for zeros, and must
  /// be absent on all ranks.
  double sweep(const std::optional<Vector>& v, double keep, Vector& u, Vector& z);

  /// Returns the squared norms of the stored columns that the rank owns. The list is empty on all
  /// ranks if they cannot be told.
  std::vector<double> column_squares();

  /// Takes the rank's share of a sum for each column of its matrix, and returns the totals of the
  /// stored columns that it owns. The call is collective.
  std::vector<double> column_totals(std::vector<double> shares) const;

  /// Returns the rank's rows without their scale and the column of ones, if they are stored dense
  /// and have all columns.
  std::optional<DenseEntries> dense_entries() const {
    return halo_ ? std::nullopt
                 : std::visit([](const auto& matrix) { return matrix->dense_entries(); }, typed_);
  }

private:
  /// Sweeps over the rank's own rows, and leaves its share of u'u in `u_u_`.
  void sweep_locally(const Vector& v, double keep, Vector& u, Vector& z);

  Space& space_;
  std::variant<std::unique_ptr<RectangularOperator<float>>,
               std::unique_ptr<RectangularOperator<double>>>
      typed_;
  Vector row_scale_;
  bool intercept_;
  Index columns_;
  std::shared_ptr<ColumnHalo> halo_;
  Vector u_u_;
};

}  // namespace thalweg::detail

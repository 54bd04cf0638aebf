#include "least_squares/linear/local_rows.hpp"

#include "distributed/exchange.hpp"

namespace thalweg::detail {
namespace {

/// Keeps the arrays of a renumbered matrix alive.
template <class T>
struct RenumberedArrays {
  Matrix<T> source;
  std::vector<std::int32_t> column_indices;
};

/// `form` is the Csr or the Coo of `on_host`.
template <class T, class Form>
Matrix<T> renumbered(const Matrix<T>& on_host, Form form, const ColumnHalo& halo, Index columns) {
  std::vector<std::int32_t> indices(form.values.size());
  for (Index k = 0; k < std::ssize(indices); ++k) {
    indices[k] =
        static_cast<std::int32_t>(halo.local_of(form.column_indices[k] - form.base) + form.base);
  }
  const auto owner =
      std::make_shared<const RenumberedArrays<T>>(RenumberedArrays<T>{on_host, std::move(indices)});
  form.columns = columns;
  form.column_indices = owner->column_indices;
  return {form, owner};
}

}  // namespace

template <class T>
LocalRows<T> local_rows(ArraySpace<T>& rows, Space& columns, const Matrix<T>& matrix,
                        bool intercept, const SharedMap& map) {
  if (!map) {
    return {matrix, nullptr};
  }
  const auto halo = std::make_shared<ColumnHalo>(columns, map);
  const Index stored = map->size() - (intercept ? 1 : 0);
  if (matrix.rows() == 0) {
    return {Coo<T>{.columns = stored}, halo};
  }
  if (stored == matrix.columns()) {
    // The rank has every column, as one with dense rows does, so the numbers stay as they are.
    return {matrix, halo};
  }
  const Matrix<T> on_host = rows.on_host(matrix);
  if (const auto* const csr = std::get_if<Csr<T>>(&on_host.form())) {
    return {renumbered(on_host, *csr, *halo, stored), halo};
  }
  return {renumbered(on_host, std::get<Coo<T>>(on_host.form()), *halo, stored), halo};
}

SharedMap with_shared_columns(Space& columns, const IndexMap& map, std::span<const double> items) {
  std::vector<Index> shared;
  for (Index j = 0; j < std::ssize(items); ++j) {
    if (items[j] != 0) {
      shared.push_back(map.global_of(j));
    }
  }
  std::vector<Index> ghosts = allgather(map.partition().get(), std::move(shared));
  std::erase_if(ghosts, [&](Index j) { return map.own_range().contains(j); });
  ghosts.insert(ghosts.end(), map.ghosts().begin(), map.ghosts().end());
  return columns.index_maps().get(map.partition(), std::move(ghosts));
}

template LocalRows<float> local_rows(ArraySpace<float>&, Space&, const Matrix<float>&, bool,
                                     const SharedMap&);
template LocalRows<double> local_rows(ArraySpace<double>&, Space&, const Matrix<double>&, bool,
                                      const SharedMap&);

}  // namespace thalweg::detail

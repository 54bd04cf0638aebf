#include "least_squares/linear/column_partition.hpp"

#include <numeric>

#include "distributed/exchange.hpp"
#include "matrix/entries.hpp"
#include "matrix/validate.hpp"
#include "space/host_items.hpp"

namespace thalweg::detail {
namespace {

/// Returns the columns in which a valid sparse host matrix has entries, in ascending order. The
/// memory that it takes is in proportion to the entries, however many columns there are.
template <class T>
std::vector<Index> columns_with_entries(const Matrix<T>& matrix) {
  Range extent{matrix.columns(), 0};
  for_each_entry(matrix, [&](Index /*i*/, Index j, T /*value*/) {
    extent = {std::min(extent.first, j), std::max(extent.end, j + 1)};
  });
  std::vector<Index> columns;
  constexpr Index bits_of_an_index = 64;
  if (extent.size() <= 0 || extent.size() > bits_of_an_index * product_entries(matrix)) {
    for_each_entry(matrix, [&](Index /*i*/, Index j, T /*value*/) { columns.push_back(j); });
    keep_distinct(columns);
    return columns;
  }
  std::vector<bool> is_touched(extent.size());
  for_each_entry(matrix,
                 [&](Index /*i*/, Index j, T /*value*/) { is_touched[j - extent.first] = true; });
  for (Index j = extent.first; j < extent.end; ++j) {
    if (is_touched[j - extent.first]) {
      columns.push_back(j);
    }
  }
  return columns;
}

template <class T>
std::vector<Index> touched_columns(ArraySpace<T>& rows, const Matrix<T>& matrix) {
  if (std::holds_alternative<Dense<T>>(matrix.form())) {
    std::vector<Index> all(matrix.rows() > 0 ? matrix.columns() : 0);
    std::iota(all.begin(), all.end(), 0);
    return all;
  }
  const Matrix<T> on_host = rows.on_host(matrix);
  check_indices(on_host, rows.host_threads(matrix));
  return columns_with_entries(on_host);
}

Index count_ghosts(const Partition& partition, const std::vector<Index>& touched) {
  const Range own = partition.own();
  return std::ssize(touched) - (std::ranges::lower_bound(touched, own.end) -
                                std::ranges::lower_bound(touched, own.first));
}

Partition even_partition(const std::shared_ptr<Comm>& comm, Index size) {
  Partition even{comm, {}};
  for (int rank = 0; rank <= comm->count(); ++rank) {
    even.starts.push_back(size * rank / comm->count());
  }
  return even;
}

/// Returns a partition that follows the band of a banded matrix, however its rows are partitioned.
/// A rank starts where its columns would if they were consecutive around their median, so that a
/// few distant ones do not matter.
Partition partition_along_band(const std::shared_ptr<Comm>& comm, Index size,
                               const std::vector<Index>& touched) {
  const Index half = std::ssize(touched) / 2;
  std::vector<Index> starts = comm->gather(touched.empty() ? size : touched[half] - half);
  starts.push_back(size);
  for (int rank = comm->count() - 1; rank >= 0; --rank) {
    starts[rank] = std::min(starts[rank], starts[rank + 1]);
  }
  const Index lowest = starts.front();
  std::replace(starts.begin(), starts.end() - 1, lowest, Index{0});
  return {comm, std::move(starts)};
}

/// Of two candidates, returns the one whose busiest rank has fewer local columns.
std::shared_ptr<const Partition> choose_partition(const std::shared_ptr<Comm>& comm, Index size,
                                                  const std::vector<Index>& touched) {
  const auto most_columns = [&](const Partition& partition) {
    return largest_of(&partition, partition.own().size() + count_ghosts(partition, touched));
  };
  const Partition banded = partition_along_band(comm, size, touched);
  const Partition even = even_partition(comm, size);
  const Index most_if_banded = most_columns(banded);
  return std::make_shared<const Partition>(most_if_banded <= most_columns(even) ? banded : even);
}

/// An iteration moves each ghost twice. An allreduce likewise moves each item twice for every rank
/// but one, so it costs what a halo would in which every rank touched every column.
bool is_halo_cheaper(const Partition& partition, const std::vector<Index>& touched) {
  // A halo has to save a quarter, since it takes more messages and copies.
  constexpr double largest_share = 0.75;
  // The dot products of a distributed x cost each rank about as much as this many ghosts.
  constexpr Index ghosts_for_sums = 8;
  const Index ghosts = total_of(&partition, count_ghosts(partition, touched) + ghosts_for_sums);
  const Index most_ghosts = partition.total() * (partition.comm->count() - 1);
  return static_cast<double>(ghosts) < largest_share * static_cast<double>(most_ghosts);
}

}  // namespace

template <class T>
SharedMap distribute_columns(ArraySpace<T>& rows, const Matrix<T>& matrix, bool intercept,
                             const std::shared_ptr<const Partition>& given) {
  const std::shared_ptr<Comm>& comm = rows.partition()->comm;
  if (comm->count() == 1 ||
      on_any_rank(rows, std::holds_alternative<MatrixFree<T>>(matrix.form()))) {
    return nullptr;
  }
  std::vector<Index> touched = touched_columns(rows, matrix);
  const std::shared_ptr<const Partition> partition =
      given ? given : choose_partition(comm, matrix.columns() + (intercept ? 1 : 0), touched);
  if (intercept) {
    touched.push_back(matrix.columns());
  }
  if (!is_halo_cheaper(*partition, touched)) {
    return nullptr;
  }
  std::erase_if(touched, [own = partition->own()](Index j) { return own.contains(j); });
  return rows.index_maps().get(partition, std::move(touched));
}

template SharedMap distribute_columns(ArraySpace<float>&, const Matrix<float>&, bool,
                                      const std::shared_ptr<const Partition>&);
template SharedMap distribute_columns(ArraySpace<double>&, const Matrix<double>&, bool,
                                      const std::shared_ptr<const Partition>&);

}  // namespace thalweg::detail

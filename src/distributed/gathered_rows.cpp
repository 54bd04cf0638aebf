#include "distributed/gathered_rows.hpp"

#include <numeric>

#include "distributed/exchange.hpp"

namespace thalweg::detail {

Halo halo_to_root(const Partition& partition, int root) {
  Halo halo;
  if (partition.comm->rank() != root) {
    halo.add(root, partition.own().size(), 0);
    return halo;
  }
  for (int rank = 0; rank < partition.comm->count(); ++rank) {
    if (rank != root) {
      halo.neighbours.push_back({rank, {}, {partition.starts[rank], partition.starts[rank + 1]}});
    }
  }
  return halo;
}

namespace {

/// Returns the items of all ranks on the root.
template <class Item>
cpu::Buffer<Item> gather_items(const Partition& partition, int root, std::span<const Item> own,
                               Index spare = 0) {
  const bool is_root = partition.comm->rank() == root;
  cpu::Buffer<Item> all((is_root ? partition.total() : 0) + spare);
  if (is_root) {
    std::ranges::copy(own, all.data() + partition.own().first);
  }
  partition.comm->exchange(halo_to_root(partition, root), own.data(), all.data(), sizeof(Item));
  return all;
}

}  // namespace

CsrMatrix gather_rows(const Partition* partition, int root, const CsrMatrix& rows,
                      const IndexMap* columns) {
  if (partition == nullptr) {
    return rows;
  }
  std::vector<Index> lengths(rows.rows);
  for (Index i = 0; i < rows.rows; ++i) {
    lengths[i] = rows.row(i).size();
  }
  std::vector<std::int32_t> indices(rows.indices, rows.indices + rows.entries);
  for (std::int32_t& index : indices) {
    index = columns != nullptr ? static_cast<std::int32_t>(columns->global_of(index)) : index;
  }
  const auto entries = partition_of(partition->comm, rows.entries);
  CsrBuffers<cpu::Buffer> all{
      gather_items<Index>(*partition, root, lengths, 1),
      gather_items<std::int32_t>(*entries, root, indices),
      gather_items<double>(*entries, root, {rows.values, rows.values + rows.entries})};
  all.offsets[all.offsets.size() - 1] = 0;
  std::exclusive_scan(all.offsets.begin(), all.offsets.end(), all.offsets.begin(), Index{0});
  return std::move(all).into_matrix(columns != nullptr ? columns->total() : rows.columns);
}

}  // namespace thalweg::detail

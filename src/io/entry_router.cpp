#include "io/entry_router.hpp"

#include <cstring>
#include <numeric>
#include <utility>

namespace thalweg::detail {

Range place_among_ranks(Comm& comm, Index count) {
  const std::vector<Index> counts = comm.gather(count);
  const Index first = std::reduce(counts.begin(), counts.begin() + comm.rank());
  return {first, first + count};
}

Index sum_over_ranks(Comm& comm, Index count) {
  const std::vector<Index> counts = comm.gather(count);
  return std::reduce(counts.begin(), counts.end());
}

EntryRouter::EntryRouter(Comm& comm, RowShare share, Index rows, bool is_mirrored)
    : comm_(comm), is_mirrored_(is_mirrored), lists_(comm.count()) {
  for (share.part = 0; share.part < share.parts; ++share.part) {
    starts_.push_back(share.first(rows));
  }
  starts_.push_back(rows);
}

int EntryRouter::owner_of(Index row) const {
  return static_cast<int>(std::ranges::upper_bound(starts_, row) - starts_.begin()) - 1;
}

void EntryRouter::add(Index i, Index j, double value) {
  const Entry entry{static_cast<std::int32_t>(i), static_cast<std::int32_t>(j), value};
  const int owner = owner_of(i);
  lists_[owner].push_back(entry);
  if (is_mirrored_ && !Range{starts_[owner], starts_[owner + 1]}.contains(j)) {
    lists_[owner_of(j)].push_back(entry);
  }
}

void EntryRouter::deliver(EntrySieve& sieve) && {
  // Each list and buffer is released as soon as it has been read. A rank sends nothing to itself.
  cpu::ScratchVector<Entry> own = std::exchange(lists_[comm_.rank()], {});
  Comm::AllToAllBuffers buffers;
  for (cpu::ScratchVector<Entry>& waiting : lists_) {
    const cpu::ScratchVector<Entry> list = std::move(waiting);
    const auto bytes = std::as_bytes(std::span(list));
    buffers.emplace_back(bytes.begin(), bytes.end());
  }
  buffers = comm_.alltoallv(buffers);

  std::size_t count = own.size();
  for (const std::vector<std::byte>& buffer : buffers) {
    count += buffer.size() / sizeof(Entry);
  }
  sieve.reserve(static_cast<Index>(count));
  const auto add_all = [&](const auto& items) {
    const auto bytes = std::as_bytes(std::span(items));
    for (std::size_t at = 0; at < bytes.size(); at += sizeof(Entry)) {
      Entry entry{};
      std::memcpy(&entry, &bytes[at], sizeof entry);
      sieve.add(entry.row, entry.column, entry.value);
    }
  };
  for (int rank = 0; rank < comm_.count(); ++rank) {
    if (rank == comm_.rank()) {
      add_all(std::exchange(own, {}));
    } else {
      add_all(std::exchange(buffers[rank], {}));
    }
  }
}

}  // namespace thalweg::detail

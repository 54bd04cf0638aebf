// What a line of a table means can depend on other lines: on an open quote, or on the decimal mark
// of other numbers. So each rank reads the table's head and its own range of lines as a table of
// their own. If all of those are valid and agree, they join to the whole table. If not, every rank
// goes through all lines, which also finds the error that a single process would.
#include <algorithm>

#include "io/entry_list.hpp"
#include "io/table_reader.hpp"

namespace thalweg::detail {
namespace {

/// row_of(k) is the number in the whole table of the kth row that this rank has kept.
template <class RowOf>
FileContents send_rows(const InputFile& file, Table table, Index rows, const Reading& reading,
                       const RowOf& row_of) {
  EntryList list(file, {rows, std::ssize(table.columns)}, reading);
  list.split_among_ranks();
  for (Index j = 0; j < std::ssize(table.columns); ++j) {
    const std::vector<double> values = std::move(table.columns[j].values);
    for (Index k = 0; k < std::ssize(values); ++k) {
      list.add_item(row_of(k), j, values[k]);
    }
  }
  return {std::move(list).to_matrix(), std::nullopt, std::move(table.notes)};
}

/// The ranks take turns at keeping rows, since the owners are not known until the end.
FileContents read_every_line(LineReader& lines, const Reading& reading) {
  constexpr Index turn = 64;
  const Index rank = reading.comm->rank();
  const Index ranks = reading.comm->count();
  SelectedRows own =
      read_selected_rows(lines, {.keeps = [&](Index row) { return row / turn % ranks == rank; }});
  return send_rows(lines.file(), std::move(own.table), own.rows, reading,
                   [&](Index k) { return (k / turn * ranks + rank) * turn + k % turn; });
}

/// Returns nothing if the head and this rank's lines are no valid table. Rank 0 keeps the head.
std::optional<SelectedRows> read_own_lines(LineReader& lines, const Comm& comm) {
  bool is_past_head = false;
  const auto leave_head = [&] {
    lines.keep_part(comm.rank(), comm.count());
    is_past_head = true;
  };
  const auto keeps = [&](Index /*row*/) { return is_past_head || comm.rank() == 0; };
  try {
    return read_selected_rows(lines, {leave_head, keeps});
  } catch (const InvalidInput&) {
    return std::nullopt;
  }
}

bool agree(const SelectedRows& own, Comm& comm) {
  const auto is_alike = [&](Index count) {
    return std::ranges::count(comm.gather(count), count) == comm.count();
  };
  // The numbers of columns and notes differ if a column is empty on only some of the ranks.
  return is_alike(std::ssize(own.table.columns)) && is_alike(std::ssize(own.table.notes)) &&
         !(comm.any(own.decimal_mark == '.') && comm.any(own.decimal_mark == ','));
}

}  // namespace

FileContents read_table_over_ranks(LineReader& lines, const Reading& reading) {
  if (!lines.can_split()) {
    return read_every_line(lines, reading);
  }
  Comm& comm = *reading.comm;
  InputFile whole = lines.file().part({0, lines.file().known_bytes()});
  std::optional<SelectedRows> own = read_own_lines(lines, comm);
  if (comm.all(own.has_value()) && own && agree(*own, comm)) {
    const Index count = std::ssize(own->table.columns[0].values);
    const Index first = place_among_ranks(comm, count).first;
    return send_rows(whole, std::move(own->table), sum_over_ranks(comm, count), reading,
                     [&](Index k) { return first + k; });
  }
  own.reset();
  LineReader all_lines(whole);
  return read_every_line(all_lines, reading);
}

}  // namespace thalweg::detail

// The factorised sparse approximate inverse. common/setup/fsai_row.hpp finds its rows.
#include <algorithm>

#include "distributed/remote_rows.hpp"
#include "precond/inverse_factor.hpp"

namespace thalweg::detail {
namespace {

/// A row's pattern may reach this many couplings deep into the rows of earlier ranks.
constexpr int overlap_layers = 3;

/// Returns the items before the rank's own that its rows reach within `overlap_layers`. A layer is
/// left out if the overlap is large already, as it is for rows in a poor order.
SharedMap find_overlap(DistributedAlgebra& algebra, const DistributedCsr& matrix) {
  constexpr Index always_affordable = 4096;
  const IndexMap& columns = *matrix.column_map;
  const Index first = columns.own_range().first;
  std::vector<Index> ghosts(columns.ghosts().begin(),
                            columns.ghosts().begin() + columns.ghosts_before(first));
  SharedMap overlap = algebra.map_of(columns, ghosts);
  for (int layer = 1; layer < overlap_layers && overlap->is_coupled(); ++layer) {
    const GlobalRows rows = fetch_rows(algebra, matrix, *overlap);
    const bool may_grow = 4 * rows.count() < std::max(columns.own(), always_affordable);
    for (Index k = 0; k < rows.count() && may_grow; ++k) {
      for (const GlobalEntry& entry : rows[k]) {
        if (entry.column < first && std::ssize(rows[k]) <= WriteFsaiRows::longest_scanned_row) {
          ghosts.push_back(entry.column);
        }
      }
    }
    overlap = algebra.map_of(columns, ghosts);
  }
  return overlap;
}

/// Returns the matrix's principal submatrix on the overlap and the rank's own rows, in that order.
CsrMatrix overlapping_block(DistributedAlgebra& algebra, const DistributedCsr& matrix,
                            const IndexMap& overlap) {
  const Index own = overlap.own();
  const Index lead = overlap.size() - own;
  RowChanges changes{boundary_rows_of(algebra, matrix), {}};
  changes.rows = download_rows(algebra, matrix, changes.places);
  for (std::int32_t& place : changes.places) {
    place += static_cast<std::int32_t>(lead);
  }
  const GlobalRows remote = fetch_rows(algebra, matrix, overlap);
  for (std::int32_t k = 0; k < lead; ++k) {
    changes.places.push_back(k);
    changes.rows.add_list(remote[k]);
  }
  const auto column_of = [&](Index column) {
    const Index local = overlap.local_of(column);
    return static_cast<std::int32_t>(local < 0 ? local : (local + lead) % overlap.size());
  };
  return with_rows_changed(algebra, matrix, changes,
                           {overlap.size(), overlap.size(), lead, column_of});
}

class Fsai final : public FactoredPreconditioner {
public:
  /// The pattern is grown adaptively, which yields the first matrix's values along the way.
  void analyse(SetupContext& context) override {
    DistributedAlgebra& algebra = *context.algebra;
    const DistributedCsr& matrix = context.entries;
    // A round adds places in proportion to the length of a typical row.
    per_round_ =
        std::clamp<Index>(algebra.total(matrix.entries) / matrix.row_map->total() / 7, 2, 8);
    overlap_ = find_overlap(algebra, matrix);
    first_ = approximate_inverse(context, {});
  }

  void set_up(SetupContext& context) override {
    load(context.reuses_analysis ? approximate_inverse(context, first_.rows) : first_, context, 0);
  }

private:
  /// The factor takes the pattern of `earlier`, if that has rows.
  InverseFactor approximate_inverse(const SetupContext& context, const CsrView& earlier) const {
    DistributedAlgebra& algebra = *context.algebra;
    const CsrMatrix matrix = overlapping_block(algebra, context.entries, *overlap_);
    const Index rows = overlap_->own();
    const auto scale =
        unit_diagonal_scale(algebra, invert_diagonal(algebra, matrix), IndexMap(matrix.rows));
    const auto is_repaired = algebra.allocate<std::uint8_t>(rows);
    const WriteFsaiRows pass{
        matrix,  matrix.rows - rows, scale.get(), context.config.least_pivot, per_round_,
        earlier, is_repaired.get()};
    const RowShape shape{.usual_sums = 6 * matrix.entries / std::max<Index>(matrix.rows, 1),
                         .most_marks = pass.most_members(),
                         .scratch = pass.scratch()};
    return {algebra.build_rows(overlap_, overlap_, shape, pass),
            static_cast<Index>(algebra.count(rows, CountFlags{is_repaired.get()}).value[0])};
  }

  Index per_round_ = 0;
  SharedMap overlap_;
  InverseFactor first_;
};

}  // namespace

template <>
std::unique_ptr<AbstractPreconditioner> make_preconditioner<Preconditioner::fsai>() {
  return std::make_unique<Fsai>();
}

}  // namespace thalweg::detail

#include "precond/partial_cholesky.hpp"

#include <array>
#include <cmath>
#include <numeric>

#include "base/mix_bits.hpp"
#include "dense/triangular.hpp"
#include "distributed/exchange.hpp"
#include "space/host_items.hpp"

namespace thalweg::detail {
namespace {

/// So many probes give the size of a row to about a fifth.
constexpr Index probe_count = 12;

/// A column adds little if its pivot is below this share of the mean residual, and would make the
/// pivots' factor ill-conditioned.
constexpr double least_pivot_share = 1e-2;
/// Below this a pivot is rounding, beside the unit diagonal.
constexpr double least_pivot = 1e-13;

/// F first gets room for about this many entries, and that doubles as needed.
constexpr Index first_entries = Index{1} << 23;

Vector column_of(const DenseBlock& block, Index j) {
  return Vector::borrow(block.items + j * block.rows);
}

}  // namespace

PartialCholesky::PartialCholesky(ScaledMatrix& matrix, Index most_rank)
    : matrix_(matrix),
      space_(*matrix.space),
      algebra_(*matrix.algebra),
      most_rank_(most_rank),
      columns_(space_, space_.size(),
               std::min(most_rank, first_entries / std::max<Index>(space_.size(), 1))),
      weights_(space_.size(), 1) {
  if (!matrix.has_unit_diagonal) {
    start_probes();
  }
}

void PartialCholesky::start_probes() {
  probes_ = OwnedBlock(space_, space_.size(), probe_count);
  probe_products_ = OwnedBlock(space_, space_.size(), probe_count);
  for (Index j = 0; j < probe_count; ++j) {
    Vector probe = column_of(probes_, j);
    Vector product = column_of(probe_products_, j);
    space_.randomize(probe, j + 1);
    matrix_.multiply(probe, product);
  }
  update_residual(columns_.some_columns(0, 0));
}

std::vector<Index> PartialCholesky::places_of(std::span<const Index> rows) const {
  std::vector<Index> places(rows.size());
  std::ranges::transform(rows, places.begin(),
                         [this](Index row) { return place_of(space_, row).value_or(-1); });
  return places;
}

/// Each row is drawn on its own, by a hash of its number, so that the ranks need only the total.
std::vector<Index> PartialCholesky::draw(Index count) const {
  const double total = space_.total_of(std::accumulate(weights_.begin(), weights_.end(), 0.0));
  const std::uint64_t round = mix_bits(rank());
  std::vector<Index> drawn;
  for (Index i = 0; i < space_.size(); ++i) {
    const Index row = space_.first_item() + i;
    if (uniform_from(round + row) * total < static_cast<double>(count) * weights_[i]) {
      drawn.push_back(row);
    }
  }
  return allgather(space_.partition().get(), std::move(drawn));
}

DenseBlock PartialCholesky::fetch_columns(std::span<const Index> picked) {
  if (std::ssize(picked) > fetched_.columns) {
    // The margin spares most later draws the cost of fresh memory.
    fetched_ = OwnedBlock(space_, space_.size(), std::ssize(picked) * 5 / 4);
  }
  const DenseBlock block = fetched_.some_columns(0, std::ssize(picked));
  if (matrix_.entries) {
    const Vector list = space_.copy_of(std::vector(picked.begin(), picked.end()));
    algebra_.gather_rows({.source = *matrix_.entries,
                          .target = block,
                          .picked = list.data<Index>(),
                          .row_scale = matrix_.scale.data<double>(),
                          .column_scale = matrix_.scale.data<double>()});
    space_.wait();
    return block;
  }
  Vector unit = space_.allocate();
  for (Index j = 0; j < block.columns; ++j) {
    space_.fill(unit, 0);
    if (const std::optional<Index> place = place_of(space_, picked[j])) {
      space_.write(std::array{1.0}, unit, *place);
    }
    Vector column = column_of(block, j);
    matrix_.multiply(unit, column);
  }
  space_.wait();
  return block;
}

HostMatrix PartialCholesky::fetch_rows(const DenseBlock& block, std::span<const Index> picked) {
  const OwnedBlock packed(space_, std::ssize(picked), block.columns);
  const Vector places = space_.copy_of(places_of(picked));
  algebra_.move_rows({block, packed, places.data<Index>(), false});
  return download_total(space_, packed);
}

void PartialCholesky::reserve(Index capacity) {
  const auto grown = [&](Index present) {
    return std::min(most_rank_, std::max(capacity, 2 * present));
  };
  if (capacity > pivot_factor_.columns()) {
    pivot_factor_ = leading_triangle(pivot_factor_, grown(pivot_factor_.columns()));
  }
  if (capacity > columns_.columns) {
    const OwnedBlock larger(space_, space_.size(), grown(columns_.columns));
    for (Index j = 0; j < rank(); ++j) {
      Vector target = column_of(larger, j);
      space_.copy(column_of(columns_, j), target);
    }
    space_.wait();
    columns_ = larger;
  }
}

bool PartialCholesky::extend(Index count) {
  const std::vector<Index> drawn = draw(count);
  const Index old_rank = rank();
  if (drawn.empty() || old_rank == most_rank_) {
    return false;
  }
  const DenseBlock residual = fetch_columns(drawn);
  const HostMatrix rows = fetch_rows(columns_.some_columns(0, old_rank), drawn);
  const OwnedBlock loaded_rows(space_, rows);
  algebra_.multiply(columns_.some_columns(0, old_rank), loaded_rows.transposed(),
                    Accumulate::subtract, residual);

  HostMatrix corner = fetch_rows(residual, drawn);
  std::vector<Index> taken = indices_of_first_rank(
      space_,
      factorize_with_pivoting(corner, std::max(least_pivot, least_pivot_share * mean_residual_)));
  taken.resize(std::min(std::ssize(taken), most_rank_ - old_rank));
  const auto added = std::ssize(taken);
  if (added == 0) {
    return false;
  }
  corner = leading_triangle(corner, added);
  take_from_first_rank(space_, corner.all());

  // The new columns of F are those taken of the residual, divided by their corner's factor.
  reserve(old_rank + added);
  const HostMatrix inverse = inverse_of(corner);
  HostMatrix combination(residual.columns, added);
  for (Index j = 0; j < added; ++j) {
    const std::span<double> pivot_row = pivot_factor_.column(old_rank + j);
    for (Index k = 0; k < old_rank; ++k) {
      pivot_row[k] = rows(taken[j], k);
    }
    for (Index i = 0; i <= j; ++i) {
      pivot_row[old_rank + i] = corner(i, j);
      combination(taken[i], j) = inverse(i, j);
    }
    pivots_.push_back(drawn[taken[j]]);
  }
  const OwnedBlock loaded_combination(space_, combination);
  const DenseBlock new_columns = columns_.some_columns(old_rank, added);
  algebra_.multiply(residual, loaded_combination, Accumulate::assign, new_columns);
  update_residual(new_columns);
  return true;
}

std::vector<double> PartialCholesky::row_squares(const DenseBlock& block) {
  const Vector squares = space_.allocate();
  algebra_.row_squares(block, squares.data<double>());
  return space_.read(squares);
}

void PartialCholesky::update_residual(const DenseBlock& added) {
  double trace = 0;
  if (matrix_.has_unit_diagonal) {
    std::ranges::transform(weights_, row_squares(added), weights_.begin(),
                           [](double left, double taken) { return std::max(left - taken, 0.0); });
  } else {
    const OwnedBlock own(space_, added.columns, probe_count);
    algebra_.multiply(added.transposed(), probes_, Accumulate::assign, own);
    const OwnedBlock total(space_, download_total(space_, own));
    algebra_.multiply(added, total, Accumulate::subtract, probe_products_);
    std::ranges::transform(row_squares(probe_products_), weights_.begin(),
                           [](double square) { return std::sqrt(square); });
    // This is Hutchinson's estimate, for items of the variance 1/3.
    for (Index j = 0; j < probe_count; ++j) {
      trace += 3 * space_.dot(column_of(probes_, j), column_of(probe_products_, j)) / probe_count;
    }
  }
  for (const Index place : pivot_places()) {
    if (place >= 0) {
      weights_[place] = 0;
    }
  }
  if (matrix_.has_unit_diagonal) {
    trace = space_.total_of(std::accumulate(weights_.begin(), weights_.end(), 0.0));
  }
  const auto others = static_cast<double>(std::max<Index>(space_.whole_size() - rank(), 1));
  mean_residual_ = trace > 0 ? trace / others : 0;
}

double PartialCholesky::least_pivot_eigenvalue() const {
  constexpr int iterations = 4;
  std::array norm{estimate_norm(rank(), iterations, [this](std::span<double> v, bool transposed) {
    solve_triangular(pivot_factor_, v, transposed);
  })};
  take_from_first_rank(space_, norm);
  return 1 / (norm[0] * norm[0]);
}

}  // namespace thalweg::detail

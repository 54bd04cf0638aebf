#include "solve/structure/null_space.hpp"

#include <fmt/core.h>

#include <cmath>

#include "base/power_of_two.hpp"
#include "distributed/exchange.hpp"
#include "matrix/owned.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {
namespace {

/// If less than the first share of a given vector is new, it is dependent on the earlier ones. So
/// it is if less than the second is, and that is no null vector, as with vectors computed in float.
constexpr double least_new_share = 1e-12;
constexpr double least_sure_share = 1e-5;

/// A given vector v counts as a null vector if ||A v|| is below this share of ||A|| ||v||. A
/// constant on a mesh with a Dirichlet boundary stays well above it.
constexpr double largest_defect = 3e-5;

using Column = std::vector<double>;

/// A basis that is orthonormal in the inner product with `weights`. Its first vectors are constant
/// on disjoint groups of rows, and the others are dense.
class Basis {
public:
  /// `group_of_row` holds -1 for a row that is in no group.
  Basis(const Space& space, std::span<const std::int32_t> group_of_row, Index groups,
        Column weights)
      : space_(space), group_of_row_(group_of_row), weights_(std::move(weights)) {
    heights_ = sums_by_group(Column(weights_.size(), 1), groups);
    for (double& height : heights_) {
      height = 1 / std::sqrt(height);
    }
  }

  Index dimension() const { return std::ssize(heights_) + std::ssize(dense_); }
  const std::vector<Column>& dense() const { return dense_; }
  const Column& weights() const { return weights_; }

  /// Adds what is new in a vector, if that is more than `least_share` of it. Returns the share that
  /// was added.
  double add(Column vector, double least_share) {
    const double norm = std::sqrt(dot(vector, vector));
    // Gram-Schmidt leaves the vector orthogonal to rounding after two rounds.
    for (int round = 0; round < 2; ++round) {
      const Column sums = sums_by_group(vector, std::ssize(heights_));
      for (std::size_t i = 0; i < vector.size(); ++i) {
        if (const std::int32_t group = group_of_row_[i]; group >= 0) {
          vector[i] -= sums[group] * heights_[group] * heights_[group];
        }
      }
      for (const Column& earlier : dense_) {
        const double along = dot(vector, earlier);
        std::ranges::transform(vector, earlier, vector.begin(),
                               [along](double own, double other) { return own - along * other; });
      }
    }
    const double left = std::sqrt(dot(vector, vector));
    if (!(left > least_share * norm)) {
      return 0;
    }
    std::ranges::transform(vector, vector.begin(), [left](double item) { return item / left; });
    dense_.push_back(std::move(vector));
    return left / norm;
  }

  void remove_last() { dense_.pop_back(); }

  /// Calls visit(row, column, value) for each entry, by rows. If `is_weighted`, each row is
  /// multiplied by its weight.
  template <class Visit>
  void for_each_entry(bool is_weighted, const Visit& visit) const {
    for (Index i = 0; i < std::ssize(weights_); ++i) {
      const double factor = is_weighted ? weights_[i] : 1;
      if (const std::int32_t group = group_of_row_[i]; group >= 0) {
        visit(i, group, factor * heights_[group]);
      }
      for (Index c = 0; c < std::ssize(dense_); ++c) {
        visit(i, std::ssize(heights_) + c, factor * dense_[c][i]);
      }
    }
  }

private:
  double dot(const Column& a, const Column& b) const {
    double sum = 0;
    for (std::size_t i = 0; i < a.size(); ++i) {
      sum += a[i] * weights_[i] * b[i];
    }
    return space_.total_of(sum);
  }

  Column sums_by_group(const Column& vector, Index groups) const {
    Column sums(groups);
    for (std::size_t i = 0; i < vector.size(); ++i) {
      if (group_of_row_[i] >= 0) {
        sums[group_of_row_[i]] += weights_[i] * vector[i];
      }
    }
    space_.add_shares(sums);
    return sums;
  }

  const Space& space_;
  std::span<const std::int32_t> group_of_row_;
  Column weights_;
  /// The value of each group's vector on its rows.
  Column heights_;
  std::vector<Column> dense_;
};

/// Copies host arrays to a back end, and keeps them alive in `arrays`.
class ProjectionLoader {
public:
  ProjectionLoader(Space& space, std::vector<Vector>& arrays) : space_(space), arrays_(arrays) {}

  /// Returns v <- v - U (W'v). Each of U and W is the basis, with its rows weighted or not.
  Projection load(const Basis& basis, bool weights_u, bool weights_w) {
    CsrArrays<double> columns = bucket_by_row<double>(basis.dimension(), 1, [&](const auto& visit) {
      basis.for_each_entry(weights_w, [&](Index i, Index c, double value) { visit(c, i, value); });
    });
    // Pieces of about the square root of a column's length make both stages equally short.
    CsrArrays<double> totals{{0}, {}, {}};
    cpu::ScratchVector<Index> piece_offsets{0};
    for (Index c = 0; c < basis.dimension(); ++c) {
      const Range column{columns.offsets[c], columns.offsets[c + 1]};
      const auto length = 1 + static_cast<Index>(std::sqrt(static_cast<double>(column.size())));
      for (Index first = column.first; first < column.end; first += length) {
        piece_offsets.push_back(std::min(first + length, column.end));
        totals.columns.push_back(static_cast<std::int32_t>(totals.values.size()));
        totals.values.push_back(1);
      }
      totals.offsets.push_back(std::ssize(totals.values));
    }
    columns.offsets = std::move(piece_offsets);
    const CsrArrays<double> rows = bucket_by_row<double>(
        space_.size(), 1, [&](const auto& visit) { basis.for_each_entry(weights_u, visit); });
    return {load(columns), load(totals), load(rows), load(totals.values),
            load(Column(basis.dimension()))};
  }

private:
  SparseRows load(const CsrArrays<double>& rows) {
    return {std::ssize(rows.offsets) - 1, load(rows.offsets), load(rows.columns),
            load(rows.values)};
  }

  template <class Items>
  typename Items::value_type* load(const Items& items) {
    const auto bytes = static_cast<Index>(std::span(items).size_bytes());
    const Vector& array = arrays_.emplace_back(space_.allocate_bytes(bytes));
    if (bytes > 0) {
      space_.upload_bytes(items.data(), array.data(), bytes);
    }
    return array.data<typename Items::value_type>();
  }

  Space& space_;
  std::vector<Vector>& arrays_;
};

/// Returns ||A v|| / (||A|| ||v||) for a vector of norm 1 in the diagonal's inner product. The
/// matrix is scaled to a unit diagonal, or if that is not known, its norm is sampled.
double defect_of(const Column& vector, const Column& diagonal, Space& space,
                 const LoadedMatrix& matrix) {
  Vector operand = space.make(vector);
  Vector product = space.allocate();
  matrix.apply(operand, product);
  Column items = space.read(product);
  std::ranges::transform(items, diagonal, items.begin(),
                         [](double item, double entry) { return item / std::sqrt(entry); });
  const double norm = space.norm(space.make(items));
  if (matrix.diagonal().data() != nullptr) {
    return norm;
  }
  space.randomize(operand, 0);
  matrix.apply(operand, product);
  const double sample = space.norm(product);
  const double operand_norm = space.norm(operand);
  return norm == 0 ? 0 : norm / sample * operand_norm;
}

/// Returns a column of the given basis, scaled so that its squares stay in range.
Column column_of(const TallMatrix& basis, int c, std::span<const Index> empty_rows, Space& space) {
  Column column(space.size(), 1);
  double largest = basis.is_ones() ? 1 : 0;
  for (Index i = 0; i < space.size() && !basis.is_ones(); ++i) {
    column[i] = basis.row(i)[c];
    largest = std::max(largest, std::abs(column[i]));
  }
  largest = space.largest_of(largest);
  const double unit = power_of_two_near(largest);
  std::ranges::transform(column, column.begin(), [unit](double item) { return item / unit; });
  for (const Index i : empty_rows) {
    column[i] = 0;
  }
  return column;
}

}  // namespace

std::optional<GivenNullSpace> given_null_space(const Options& options, Index rows) {
  if (!options.null_space) {
    return std::nullopt;
  }
  const std::optional<Matrix<double>>& basis = options.null_space->basis;
  return GivenNullSpace{basis ? tall_copy_of(*basis, rows, "null space") : TallMatrix{}};
}

NullSpaceProjector::NullSpaceProjector(Space& space, const LoadedMatrix& matrix,
                                       const std::vector<Index>& labels,
                                       const std::optional<GivenNullSpace>& given,
                                       std::span<const Index> empty_rows) {
  // A label is the first row of its group, so each is listed by the rank that owns that row.
  std::vector<Index> names;
  for (Index i = 0; i < std::ssize(labels); ++i) {
    if (labels[i] == space.first_item() + i) {
      names.push_back(labels[i]);
    }
  }
  names = allgather(space.partition().get(), std::move(names));
  std::vector<std::int32_t> group_of_row(space.size(), -1);
  for (std::size_t i = 0; i < labels.size(); ++i) {
    if (labels[i] >= 0) {
      group_of_row[i] =
          static_cast<std::int32_t>(std::ranges::lower_bound(names, labels[i]) - names.begin());
    }
  }
  labelled_dimension_ = std::ssize(names);

  const Column ones(space.size(), 1);
  const Vector diagonal = matrix.diagonal();
  Basis scaled(space, group_of_row, labelled_dimension_,
               diagonal.data() != nullptr ? space.read(diagonal) : ones);
  Basis plain(space, group_of_row, labelled_dimension_, ones);
  for (int c = 0; given && c < given->basis.width; ++c) {
    const double share = scaled.add(column_of(given->basis, c, empty_rows, space), least_new_share);
    if (share == 0) {
      continue;
    }
    const double defect = defect_of(scaled.dense().back(), scaled.weights(), space, matrix);
    if (!(defect <= largest_defect) && share < least_sure_share) {
      scaled.remove_last();
      continue;
    }
    plain.add(scaled.dense().back(), 0);
    if (!(defect <= largest_defect) && complaint_.empty()) {
      complaint_ = fmt::format(
          "{} is not in the matrix's null space: |A v| is {:.1e} of |A| |v|. Leave the null space "
          "out if the matrix has boundary conditions; a vector that is only nearly null belongs "
          "in the near-null space.",
          given->basis.is_ones() ? "the constant vector"
                                 : fmt::format("column {} (counting from 1) of the basis", c + 1),
          defect);
    }
  }
  dimension_ = scaled.dimension();

  ProjectionLoader loader(space, arrays_);
  of_residual_ = loader.load(scaled, true, false);
  of_correction_ = loader.load(scaled, false, true);
  orthogonal_ = loader.load(plain, false, false);
}

void NullSpaceProjector::check_given() const {
  if (!complaint_.empty()) {
    throw InvalidInput(complaint_);
  }
}

}  // namespace thalweg::detail

#include "distributed/repartition/permutation.hpp"

#include "base/mix_bits.hpp"

namespace thalweg::detail::repartition {
namespace {

std::vector<Index> numbers_in(Range range) {
  std::vector<Index> numbers(range.size());
  std::iota(numbers.begin(), numbers.end(), range.first);
  return numbers;
}

std::uint64_t fingerprint_of(const Pattern& pattern) {
  std::uint64_t sum = 0;
  for (Index i = 0; i < pattern.rows(); ++i) {
    RowHash hash(i);
    for (const Index column : pattern.row(i)) {
      hash.add(column);
    }
    sum += hash.bits();
  }
  return sum;
}

template <class T>
std::vector<T> items_at(std::span<const Index> positions, const std::vector<T>& items) {
  std::vector<T> picked(positions.size());
  std::ranges::transform(positions, picked.begin(), [&](Index k) { return items[k]; });
  return picked;
}

}  // namespace

RowPermutation::RowPermutation(Partition old_partition, RowsByRank sent, RowsByRank received)
    : old_(std::move(old_partition)), sent_(std::move(sent)), received_(std::move(received)) {
  Index own_rows = 0;
  for (const std::vector<Index>& rows : received_) {
    own_rows += std::ssize(rows);
  }
  new_ = std::make_shared<const Partition>(partition_with(own_rows, old_.comm));
}

std::vector<Index> RowPermutation::new_numbers() const {
  return to_old_order<Index>(numbers_in(new_->own()));
}

Index RowPermutation::old_number_of(Index new_number) const {
  return look_up({&new_number, 1}, to_new_order<Index>(numbers_in(old_.own())), *new_).front();
}

MatrixPermutation::MatrixPermutation(std::shared_ptr<const RowPermutation> rows,
                                     const Pattern& pattern)
    : rows_(std::move(rows)), fingerprint_(fingerprint_of(pattern)) {
  std::vector<Index> lengths(pattern.rows());
  for (Index i = 0; i < pattern.rows(); ++i) {
    lengths[i] = pattern.length(i);
  }
  Pattern moved;
  for (const Index length : rows_->to_new_order<Index>(lengths)) {
    moved.offsets.push_back(moved.offsets.back() + length);
  }
  const std::vector<Index> columns = rows_->to_new_order<Index>(
      look_up(pattern.items, rows_->new_numbers(), rows_->old_partition()), pattern.offsets,
      moved.offsets);

  sources_ = numbers_in({0, std::ssize(columns)});
  for (Index i = 0; i < moved.rows(); ++i) {
    std::ranges::sort(std::span(sources_).subspan(moved.offsets[i], moved.length(i)), {},
                      [&](Index k) { return columns[k]; });
  }
  moved.items = items_at(sources_, columns);
  new_pattern_ = std::make_shared<const Pattern>(std::move(moved));
}

bool MatrixPermutation::has_pattern(const Pattern& pattern) const {
  return fingerprint_of(pattern) == fingerprint_;
}

template <class T>
Matrix<T> MatrixPermutation::applied_to(const GlobalRows<T>& matrix) const {
  struct Arrays {
    std::shared_ptr<const Pattern> pattern;
    std::vector<T> values;
  };
  const auto owner = std::make_shared<const Arrays>(Arrays{
      new_pattern_, items_at(sources_, rows_->to_new_order<T>(matrix.values, matrix.pattern.offsets,
                                                              new_pattern_->offsets))});
  return {Csr<T>{.rows = new_pattern_->rows(),
                 .columns = rows_->new_partition()->total(),
                 .row_offsets = new_pattern_->offsets,
                 .column_indices = new_pattern_->items,
                 .values = owner->values},
          owner};
}

template Matrix<float> MatrixPermutation::applied_to(const GlobalRows<float>&) const;
template Matrix<double> MatrixPermutation::applied_to(const GlobalRows<double>&) const;

}  // namespace thalweg::detail::repartition

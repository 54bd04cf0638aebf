// A host copy of a caller's few vectors, such as a near-null space.
#pragma once

#include <algorithm>
#include <memory>
#include <span>
#include <string_view>

#include "base/buffer.hpp"
#include "thalweg/matrix.hpp"

namespace thalweg::detail {

/// A coarse level's work grows with the square of the number of near-null vectors.
inline constexpr int most_tall_columns = 32;

/// A dense matrix of few columns, stored by rows. Copies share the items.
struct TallMatrix {
  int width = 1;
  /// If this is null, the matrix is a single column of ones.
  std::shared_ptr<const cpu::Buffer<double>> items{};

  bool is_ones() const { return items == nullptr; }
  Index rows() const { return items->size() / width; }
  const double* row(Index i) const { return items->data() + i * width; }
  std::span<const double> all() const { return {items->begin(), items->end()}; }

  friend bool operator==(const TallMatrix& a, const TallMatrix& b) {
    return a.items == b.items || (a.items && b.items && std::ranges::equal(*a.items, *b.items));
  }
};

/// These copy a host matrix. They throw InvalidInput, using `name`, unless it is finite, and has
/// `rows` rows and a few columns.
cpu::Buffer<double> tall_items_of(const Matrix<double>& given, Index rows, std::string_view name);
TallMatrix tall_copy_of(const Matrix<double>& given, Index rows, std::string_view name);

}  // namespace thalweg::detail

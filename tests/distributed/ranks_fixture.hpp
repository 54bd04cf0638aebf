// For tests that every rank runs at once. None may return early, or the others would wait for it.
#pragma once

#include <numeric>
#include <thalweg/mpi.hpp>

#include "support/fixtures.hpp"

namespace thalweg::test {

inline int world_rank() {
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  return rank;
}

inline int world_size() {
  int size = 0;
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  return size;
}

inline bool is_last_rank() { return world_rank() + 1 == world_size(); }

/// The CPU, or with THALWEG_TEST_GPUS the library's choice, which must then be a GPU.
inline bool tests_gpus() { return std::getenv("THALWEG_TEST_GPUS") != nullptr; }

inline Options over_ranks(Options options = {}) {
  options.device = tests_gpus() ? Device{} : Device::cpu();
  options.communicator = communicator(MPI_COMM_WORLD);
  return options;
}

inline Options alone(Options options = {}) {
  options.device = Device::cpu();
  return options;
}

/// This rank's run of items.
struct Part {
  Index first;
  Index end;

  Index size() const { return end - first; }

  template <class T>
  std::vector<T> of(const std::vector<T>& whole) const {
    return {whole.begin() + first, whole.begin() + end};
  }
};

/// Shares in proportion to these weights, which the ranks take in turn.
inline Part part_by(Index size, const std::vector<Index>& pattern) {
  std::vector<Index> weights(world_size());
  for (std::size_t rank = 0; rank < weights.size(); ++rank) {
    weights[rank] = pattern[rank % pattern.size()];
  }
  weights.back() += std::ranges::max(weights) == 0 ? 1 : 0;
  weights.insert(weights.begin(), 0);
  std::partial_sum(weights.begin(), weights.end(), weights.begin());
  return {size * weights[world_rank()] / weights.back(),
          size * weights[world_rank() + 1] / weights.back()};
}

inline Part even_part(Index size) { return part_by(size, {1, 1, 1, 1}); }

/// Even, uneven, and with empty ranks at either end.
inline std::vector<Part> parts_of(Index size) {
  return {even_part(size), part_by(size, {5, 1, 3, 2}), part_by(size, {0, 2, 0, 1}),
          part_by(size, {1, 0, 4, 0})};
}

/// A rank's rows, with 64-bit global columns.
template <class T = double>
struct OwnRows {
  OwnRows(const Entries& matrix, Part part) : rows(part.size()), columns(matrix.size) {
    for (const Entry& entry : matrix.list) {
      if (entry.row >= part.first && entry.row < part.end) {
        row_indices.push_back(entry.row - part.first);
        column_indices.push_back(entry.column);
        values.push_back(static_cast<T>(entry.value));
      }
    }
  }

  Matrix<T> matrix() const { return Coo<T>{rows, columns, row_indices, column_indices, values}; }

  Index rows;
  Index columns;
  std::vector<Index> row_indices;
  std::vector<Index> column_indices;
  std::vector<T> values;
};

/// The whole vector, on every rank.
template <class T>
Vector gathered(const std::vector<T>& own, Part part, Index size) {
  Vector whole(size);
  std::ranges::copy(own, whole.begin() + part.first);
  MPI_Allreduce(MPI_IN_PLACE, whole.data(), static_cast<int>(size), MPI_DOUBLE, MPI_SUM,
                MPI_COMM_WORLD);
  return whole;
}

inline void expect_same_on_all_ranks(const Result& result) {
  std::string text = std::string(to_string(result.status)) + result.message + result.warning;
  for (const std::string& note : result.notes) {
    text += note;
  }
  Vector own{static_cast<double>(result.iterations), result.objective, result.gradient_norm,
             static_cast<double>(std::hash<std::string>{}(text))};
  Vector first = own;
  MPI_Bcast(first.data(), static_cast<int>(first.size()), MPI_DOUBLE, 0, MPI_COMM_WORLD);
  EXPECT_THAT(own, testing::Pointwise(testing::NanSensitiveDoubleNear(0), first)) << result;
  EXPECT_EQ(result.device.kind, tests_gpus() ? Device::Kind::cuda : Device::Kind::cpu);
}

enum class RowForm { coo, sorted_csr };

/// The answer is whole.
template <class T = double>
Solution solve_spread(const Entries& matrix, const Vector& b, Part part, const Options& options,
                      RowForm form = RowForm::coo) {
  const OwnRows<T> own(matrix, part);
  Matrix<T> rows = own.matrix();
  if constexpr (std::is_same_v<T, double>) {
    rows = form == RowForm::sorted_csr ? select_rows(rows, {}) : rows;
  }
  std::vector<T> x(part.size());
  const Result result = solve(rows, converted<T>(part.of(b)), x, over_ranks(options));
  expect_same_on_all_ranks(result);
  return {result, gathered(x, part, matrix.size)};
}

}  // namespace thalweg::test

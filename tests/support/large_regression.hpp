// What the tests of the answers of lstsq() share.
#pragma once

#include "support/batches.hpp"
#include "support/regressions.hpp"

namespace thalweg::test {

inline Solution regress(const Matrix<double>& matrix, const Vector& b, const Options& options,
                        const Regression<double>& terms = {}, Vector x = {}) {
  x.resize(matrix.columns() + (terms.intercept ? 1 : 0));
  Result result = lstsq(matrix, b, x, options, terms);
  return {std::move(result), std::move(x)};
}

inline void expect_clean(const Result& result) {
  EXPECT_EQ(result.status, Status::converged) << result;
  EXPECT_THAT(result.warning, testing::IsEmpty());
}

/// A well-conditioned sparse regression that is too large to be finished by QR. Its first column is
/// full, and holds small integers. On CUDA, where the simulator is slow, it is only too large to be
/// checked by QR as a matter of course.
struct LargeRegression {
  explicit LargeRegression(Device device = Device::cpu())
      : rows(device == Device::cpu() ? 4100 : 420),
        size(device == Device::cpu() ? 1000 : 50),
        answer(random_vector(size, 1)),
        b(rows) {
    const Vector random = random_vector(3 * rows, 2);
    for (double& item : answer) {
      item += 2;
    }
    for (Index i = 0; i < rows; ++i) {
      add(i, 0, std::round(8 * random[3 * i]));
      add(i, 1 + i % (size - 1), 2 + random[3 * i + 1]);
      add(i, 1 + (7 * i + i / size + 3) % (size - 1), random[3 * i + 2]);
    }
    for (std::size_t k = 0; k < values.size(); ++k) {
      b[row_indices[k]] += values[k] * answer[column_indices[k]];
    }
  }

  void add(Index i, Index j, double value) {
    row_indices.push_back(i);
    column_indices.push_back(j);
    values.push_back(value);
  }

  /// Replaces each entry of column j by change(entry).
  template <class Change>
  void change_column(Index j, const Change& change) {
    for (std::size_t k = 0; k < values.size(); ++k) {
      values[k] = column_indices[k] == j ? change(values[k]) : values[k];
    }
  }

  /// Appends a multiple of the first column.
  void add_twin(double multiple) {
    for (Index i = 0; i < rows; ++i) {
      add(i, size, multiple * values[3 * i]);
    }
  }

  Matrix<double> matrix() const {
    return Coo<double>{rows, std::ranges::max(column_indices) + 1, row_indices, column_indices,
                       values};
  }

  void expect_slopes(const Solution& solution, double tolerance) const {
    expect_clean(solution.result);
    EXPECT_THAT(part_of(solution.x, 0, size), is_near(answer, tolerance));
  }

  Index rows;
  Index size;
  Vector answer;
  Vector b;
  std::vector<Index> row_indices;
  std::vector<Index> column_indices;
  Vector values;
};

}  // namespace thalweg::test

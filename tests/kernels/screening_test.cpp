// The quick pass over a host Csr finds a fault wherever it lies among its blocks and threads.
#include "matrix/screening.hpp"

#include "support/fixtures.hpp"

namespace thalweg::test {
namespace {

/// A symmetric matrix with base 1, some empty rows, and one row that spans several blocks.
template <class Column>
struct Arrays {
  static constexpr Index size = 700;

  Arrays() {
    for (Index i = 0; i < size; ++i) {
      for (Index j = 0; j < size; ++j) {
        if (i % 9 != 4 && j % 9 != 4 && (i == 300 || j == 300 || std::abs(i - j) <= (i + j) % 3)) {
          columns.push_back(static_cast<Column>(j + 1));
          values.push_back(static_cast<double>(1 + i * j % 5));
          rows.push_back(i);
        }
      }
      offsets.push_back(static_cast<Column>(columns.size() + 1));
    }
  }

  detail::Screening screened(int threads) const {
    return detail::screen<double>(
        Csr<double>{size, size, offsets, columns, values, Triangle::full, 1}, threads);
  }

  std::vector<Column> offsets{1};
  std::vector<Column> columns;
  Vector values;
  std::vector<Index> rows;
};

template <class Column>
void expect_faults_found() {
  using Limits = std::numeric_limits<Column>;
  const Arrays<Column> good;
  const Column wrong_columns[] = {0, good.size + 1, Limits::min(), Limits::max()};
  const double wrong_values[] = {NAN, HUGE_VAL, -HUGE_VAL};
  for (Index k = 0; k < std::ssize(good.values); ++k) {
    SCOPED_TRACE(k);
    const int threads = 1 + static_cast<int>(k % 5);
    Arrays<Column> bad = good;
    ASSERT_TRUE(bad.screened(threads).is_symmetric);

    bad.values[k] = std::nextafter(good.values[k], 0);
    const detail::Screening rounded = bad.screened(threads);
    ASSERT_TRUE(rounded.is_regular);
    ASSERT_EQ(rounded.is_symmetric, good.columns[k] - 1 == good.rows[k]);
    bad.values[k] = wrong_values[k % 3];
    ASSERT_FALSE(bad.screened(threads).is_regular);

    bad = good;
    bad.columns[k] = wrong_columns[k % 4];
    ASSERT_FALSE(bad.screened(threads).is_regular);
    if (k > 0 && good.rows[k] == good.rows[k - 1]) {
      bad.columns[k] = good.columns[k - 1];
      ASSERT_FALSE(bad.screened(threads).is_regular);
    }
  }
}

TEST(Screening, FindsAFaultInAnyEntry) {
  expect_faults_found<std::int32_t>();
  expect_faults_found<std::int64_t>();
}

}  // namespace
}  // namespace thalweg::test

// A rank's rows are used where they are if that is possible, and give the same answers in any form.
#include "distributed/ranks_fixture.hpp"

namespace thalweg::test {
namespace {

/// A rank's rows as a Csr of any types and base, sorted or in the reverse order.
template <class Column, class T>
struct CsrRows {
  CsrRows(const Entries& whole, Part part, int first_index, bool is_reversed) : base(first_index) {
    const Matrix<double> sorted = select_rows(OwnRows(whole, part).matrix(), {});
    const auto& csr = std::get<Csr<double>>(sorted.form());
    offsets.push_back(base);
    for (Index i = 0; i < csr.rows; ++i) {
      const Index first = csr.row_offsets[i];
      const Index end = csr.row_offsets[i + 1];
      for (Index k = first; k < end; ++k) {
        const Index source = is_reversed ? first + end - 1 - k : k;
        columns.push_back(static_cast<Column>(csr.column_indices[source] + base));
        values.push_back(static_cast<T>(csr.values[source]));
      }
      offsets.push_back(static_cast<Column>(end + base));
    }
  }

  int base;
  std::vector<Column> offsets;
  std::vector<Column> columns;
  std::vector<T> values;
};

template <class Column, class T>
void expect_solved_as_csr(const Entries& whole, int base, bool is_reversed) {
  const Part part = part_by(whole.size, {2, 3, 0, 2});
  const CsrRows<Column, T> own(whole, part, base, is_reversed);
  const Csr<T> rows{part.size(), whole.size,     own.offsets, own.columns,
                    own.values,  Triangle::full, base};
  const Vector answer = random_vector(whole.size, 1);
  const double rtol = std::is_same_v<T, float> ? 1e-6 : 1e-10;
  for (const Preconditioner kind :
       {Preconditioner::jacobi, Preconditioner::fsai, Preconditioner::amg}) {
    std::vector<T> x(part.size());
    const Result result = solve(rows, converted<T>(part.of(whole.times(answer))), x,
                                over_ranks({.preconditioner = kind, .rtol = rtol}));
    EXPECT_TRUE(result.converged()) << result;
    EXPECT_THAT(gathered(x, part, whole.size), is_near(answer, 1e3 * rtol));
  }
}

TEST(RowsOfARank, MayHaveAnyIndicesBaseOrderAndNumberType) {
  const Entries matrix = random_spd(tests_gpus() ? 160 : 900, 3, 200, 1);
  expect_solved_as_csr<std::int32_t, double>(matrix, 0, false);
  expect_solved_as_csr<std::int64_t, double>(matrix, 1, false);
  expect_solved_as_csr<std::int32_t, double>(matrix, 1, true);
  expect_solved_as_csr<std::int64_t, float>(matrix, 0, false);
}

TEST(RowsOfARank, MayBeAHubThatIsCoupledToAllOthers) {
  Entries matrix = tridiagonal(tests_gpus() ? 500 : 3000, 3);
  for (const Index hub : {Index{0}, matrix.size / 2, matrix.size - 1}) {
    for (Index j = 0; j < matrix.size; ++j) {
      matrix.add_pair(hub, j, j == hub ? 8 : -1 / static_cast<double>(matrix.size));
    }
  }
  expect_solved_as_csr<std::int32_t, double>(matrix, 0, false);
}

TEST(RowsOfARank, AreCheckedForSymmetryAndRangeBesideTheirGhosts) {
  const Entries matrix = tridiagonal(24, 3);
  const Part part = even_part(matrix.size);
  const auto refusal = [&](const auto& spoil) {
    CsrRows<std::int32_t, double> own(matrix, part, 0, false);
    if (is_last_rank()) {
      spoil(own);
    }
    Vector x(part.size());
    const Csr<double> rows{part.size(), matrix.size, own.offsets, own.columns, own.values};
    return error_of([&] { solve(rows, Vector(part.size(), 1), x, over_ranks()); });
  };
  EXPECT_THAT(refusal([](auto& own) { own.values.end()[-2] = 0.5; }), HasSubstr("not symmetric"));
  EXPECT_THAT(refusal([](auto& own) { own.values.back() = HUGE_VAL; }), HasSubstr("row 24"));
  EXPECT_THAT(refusal([](auto& own) { own.columns.back() = 24; }), HasSubstr("outside 0 to 23"));
  EXPECT_THAT(refusal([](auto& own) { own.columns.front() = -1; }), HasSubstr("outside 0 to 23"));
}

TEST(RowsOfARank, InTheFormatsForLargeMatricesTakeTheStepsOfOneProcess) {
  if (tests_gpus()) {
    GTEST_SKIP() << "these are the CPU's formats";
  }
  // The first rank's share is large enough for the fused step of the hybrid format.
  const Entries matrix = entries_of(generate("poisson2d:240"));
  const Vector b = random_vector(matrix.size, 1);
  for (const Options& options :
       {Options{.preconditioner = Preconditioner::jacobi, .max_iterations = 20},
        Options{.method = Method::steepest,
                .preconditioner = Preconditioner::none,
                .max_iterations = 20}}) {
    const Solution serial = solve_in(matrix.csr(), b, alone(options));
    for (const Part part :
         {part_by(matrix.size, {9, 1, 1, 1}), part_by(matrix.size, {1, 9, 1, 1})}) {
      EXPECT_THAT(solve_spread(matrix, b, part, options, RowForm::sorted_csr).x,
                  is_near(serial.x, 1e-9));
    }
  }
}

}  // namespace
}  // namespace thalweg::test

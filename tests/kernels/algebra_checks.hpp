// A back end's sparse primitives and fused products against plain loops over maps.
#pragma once

#include <map>
#include <random>

#include "common/setup/sparse_algebra.hpp"
#include "support/fixtures.hpp"

namespace thalweg::test {

template <class Backend>
class AlgebraChecks {
public:
  explicit AlgebraChecks(Backend& backend) : backend_(backend) {}

  /// Rows of very different lengths take every size of a device's hash tables.
  void check_galerkin_product(Index size, int width, Index longest, Index long_rows = 2) {
    const Rows matrix = random_rows(size, size, 1, longest, long_rows);
    const Index coarse_size = width * (longest + 20);
    const Rows prolongation = random_rows(size, coarse_size, width, longest, long_rows);
    const Rows restriction = transposed(prolongation, coarse_size);
    const auto loaded = load(prolongation, coarse_size);
    const auto loaded_restriction = algebra_->transpose(loaded);
    EXPECT_EQ(fetch(loaded_restriction, true), restriction);
    EXPECT_EQ(
        fetch(algebra_->galerkin_product(loaded_restriction, load(matrix, size), loaded, width)),
        product(product(restriction, matrix), prolongation));
  }

  void check_roots(const Entries& graph) {
    Rows rows(graph.size);
    for (const Entry& entry : graph.list) {
      rows[entry.row][entry.column] = entry.row == entry.column ? 1 : -1;
    }
    const auto loaded = load(rows, graph.size);
    const auto thresholds = algebra_->upload(std::span<const double>(Vector(graph.size, 0.5)));
    const auto is_strong = algebra_->template allocate<std::uint8_t>(loaded.entries);
    const auto roots = algebra_->template allocate<std::int32_t>(graph.size);
    const detail::RootSearch search{loaded, is_strong.get(), roots.get()};
    algebra_->map(graph.size, detail::MarkStrongCouplings{search, thresholds.get()});
    algebra_->select_roots(search);
    std::vector<std::int32_t> found = detail::to_host(backend_, roots.get(), graph.size);
    std::ranges::for_each(found, [](std::int32_t& root) { root = std::max(root, -1); });

    std::vector<std::int32_t> expected(graph.size, -1);
    for (Index i = 0; i < graph.size; ++i) {
      const auto is_free = [&](const auto& entry) { return expected[entry.first] < 0; };
      if (rows[i].size() > 1 && std::ranges::all_of(rows[i], is_free)) {
        std::ranges::for_each(rows[i], [&](const auto& entry) { expected[entry.first] = i; });
      }
    }
    EXPECT_EQ(found, expected);
  }

  /// With nodes of one unknown and the constant vector, the couplings are the matrix itself.
  void check_rows_that_outgrow_their_tables() {
    constexpr Index size = 700;
    const Rows matrix = random_rows(size, size, 1, 400);
    std::vector<std::int32_t> identity(size);
    std::iota(identity.begin(), identity.end(), 0);
    const auto node_of = algebra_->upload(std::span<const std::int32_t>(identity));
    const auto ones = algebra_->upload(std::span<const double>(Vector(size, 1)));
    const auto members = algebra_->build_rows({size, size}, detail::WriteLabels{node_of.get()});
    const auto loaded = load(matrix, size);
    const detail::CoupleNodesByTrace pass{{loaded, members, node_of.get()}, ones.get(), 1};
    EXPECT_EQ(fetch(algebra_->build_rows({size, size, 1}, pass)), matrix);
  }

  template <class T>
  void check_fused_products(Index size, Index pitch) {
    using enum detail::RowUpdate::Kind;
    const Rows matrix = random_rows(size, size, 1, size / 2);
    const auto spmv = backend_.template make_spmv<T>(load(matrix, size));
    const Index items = size * pitch;
    const std::vector<T> given = converted<T>(whole_numbers(3 * items + size));
    const T* const x = given.data();
    const T* const b = x + items;
    const T* const y = b + items;
    const T* const diagonal = y + items;
    for (const auto kind : {assign, add, residual, relax, assign_and_relax}) {
      const auto own = algebra_->upload(std::span(given));
      const auto sweep = algebra_->upload(std::span(y, items));
      spmv->apply_and_update(own.get(), {kind, own.get() + 2 * items, own.get() + items,
                                         own.get() + 3 * items, 0.5, sweep.get(), pitch});
      std::vector<T> expected(items);
      std::vector<T> expected_sweep(y, y + items);
      for (Index k = 0; k < items; ++k) {
        T sum = 0;
        for (const auto& [j, value] : matrix[k / pitch]) {
          sum += static_cast<T>(value) * x[j * pitch + k % pitch];
        }
        const T step = diagonal[k / pitch] / 2;
        const std::map<decltype(assign), T> results{{assign, sum},
                                                    {add, y[k] + sum},
                                                    {residual, b[k] - sum},
                                                    {relax, x[k] + step * (b[k] - sum)},
                                                    {assign_and_relax, sum}};
        expected[k] = results.at(kind);
        expected_sweep[k] = kind == assign_and_relax ? step * sum : y[k];
      }
      EXPECT_EQ(detail::to_host(backend_, own.get() + 2 * items, items), expected);
      EXPECT_EQ(detail::to_host(backend_, sweep.get(), items), expected_sweep);
    }
  }

private:
  using Rows = std::vector<std::map<Index, double>>;

  /// Small positive whole numbers have exact sums, which never cancel.
  Vector whole_numbers(Index count) {
    Vector numbers(count);
    std::ranges::generate(numbers, [&] { return static_cast<double>(1 + random_() % 3); });
    return numbers;
  }

  /// Most rows have up to four runs of `width` columns, and a few have about `longest` runs.
  Rows random_rows(Index size, Index columns, int width, Index longest, Index long_rows = 2) {
    Rows rows(size);
    for (Index i = 0; i < size; ++i) {
      const Index runs = i % (size / long_rows) == 3 ? longest : static_cast<Index>(random_() % 5);
      for (Index run = 0; run < runs; ++run) {
        const Index first = static_cast<Index>(random_() % (columns / width)) * width;
        for (Index c = first; c < first + width; ++c) {
          rows[i][c] = whole_numbers(1)[0];
        }
      }
    }
    return rows;
  }

  static Rows transposed(const Rows& rows, Index columns) {
    Rows result(columns);
    for (Index i = 0; i < std::ssize(rows); ++i) {
      for (const auto& [j, value] : rows[i]) {
        result[j][i] = value;
      }
    }
    return result;
  }

  static Rows product(const Rows& left, const Rows& right) {
    Rows result(left.size());
    for (std::size_t i = 0; i < left.size(); ++i) {
      for (const auto& [k, factor] : left[i]) {
        for (const auto& [j, value] : right[k]) {
          result[i][j] += factor * value;
        }
      }
    }
    return result;
  }

  detail::CsrMatrix load(const Rows& rows, Index columns) {
    const auto write = [&](detail::RowWriter& writer) {
      writer.for_each_chunk([&](detail::Range chunk) {
        for (Index i = chunk.first; i < chunk.end; ++i) {
          for (const auto& [j, value] : rows[i]) {
            writer.add(j, value);
          }
          writer.end_row();
        }
      });
    };
    return backend_.from_host(detail::write_rows(std::ssize(rows), columns, 1, 3, write));
  }

  Rows fetch(const detail::CsrMatrix& matrix, bool must_be_sorted = false) {
    const auto offsets = detail::to_host(backend_, static_cast<const Index*>(matrix.offsets.data()),
                                         matrix.rows + 1);
    const auto indices = detail::to_host(backend_, matrix.indices, matrix.entries);
    const auto values = detail::to_host(backend_, matrix.values, matrix.entries);
    Rows rows(matrix.rows);
    for (Index i = 0; i < matrix.rows; ++i) {
      for (Index k = offsets[i]; k < offsets[i + 1]; ++k) {
        rows[i][indices[k]] = values[k];
      }
      EXPECT_EQ(std::ssize(rows[i]), offsets[i + 1] - offsets[i]);
      EXPECT_TRUE((!must_be_sorted && Backend::memory == Memory::host) ||
                  std::is_sorted(indices.begin() + offsets[i], indices.begin() + offsets[i + 1]));
    }
    return rows;
  }

  Backend& backend_;
  std::unique_ptr<detail::SparseAlgebra> algebra_ = backend_.make_sparse_algebra();
  std::mt19937 random_{1};
};

template <class Backend>
void check_sparse_algebra(Backend& backend) {
  AlgebraChecks<Backend> checks(backend);
  checks.check_galerkin_product(900, 1, 700);
  // The CPU adds a long list of terms up in parts.
  if constexpr (Backend::memory == Memory::host) {
    checks.check_galerkin_product(400, 1, 300, 100);
  }
  for (const int width : {2, 3, 6}) {
    checks.check_galerkin_product(120, width, 12);
  }
  for (const Entries& graph : {tridiagonal(1000, 2), entries_of(generate("poisson3d:10")),
                               entries_of(generate("graph3d:800")), random_spd(900, 2, 900, 1)}) {
    checks.check_roots(graph);
  }
  checks.check_rows_that_outgrow_their_tables();
  checks.template check_fused_products<double>(2600, 1);
  checks.template check_fused_products<double>(300, 12);
  checks.template check_fused_products<float>(700, 1);
  checks.template check_fused_products<float>(300, 8);
}

}  // namespace thalweg::test

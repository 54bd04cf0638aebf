// The dense primitives on the CPU.
//
// The BLAS has threads of its own, which fight with OpenMP's for a while after either has finished
// its work. So the copies between two of its calls take one thread, and the products with a vector,
// which come between OpenMP's loops, are done here.
#include "common/dense_algebra.hpp"

#include "cpu/operators.hpp"
#include "direct/lapack.hpp"

namespace thalweg::detail::cpu {
namespace {

const char* operation(bool transposed) { return transposed ? "T" : "N"; }
const char* side(Triangle stored) { return stored == Triangle::lower ? "L" : "U"; }

/// Copies a row that is contiguous, as far as it is stored.
template <class T>
void gather_row(const GatherRows& pass, Index j) {
  const DenseEntries& source = pass.source;
  const Index row = pass.row_of(j);
  const Range places = pass.places_in(j);
  const Range stored{
      std::max(places.first, source.stored == Triangle::upper ? row : 0),
      std::min(places.end, source.stored == Triangle::lower ? row + 1 : source.columns)};
  const T* const items = static_cast<const T*>(source.items) + row * source.row_stride;
  const double factor = pass.row_scale != nullptr ? pass.row_scale[row] : 1;
  const double* const scale = pass.column_scale;
  double* const target = &pass.target(0, j);
  THALWEG_INDEPENDENT
  for (Index i = stored.first; i < stored.end; ++i) {
    target[i] = factor * items[i] * (scale != nullptr ? scale[i] : 1);
  }
  for (const Range rest : {Range{places.first, stored.first}, Range{stored.end, places.end},
                           Range{j, pass.shift != 0 ? j + 1 : j}}) {
    for (Index i = rest.first; i < rest.end; ++i) {
      pass.copy<T>(i, j);
    }
  }
}

template <class T>
void gather(const GatherRows& pass) {
  if (pass.source.column_stride == 1) {
    for (Index j = 0; j < pass.target.columns; ++j) {
      gather_row<T>(pass, j);
    }
    return;
  }
  // A column-major matrix is read a few cache lines of each column at a time.
  constexpr Index tile = 32;
  for (Index first = 0; first < pass.target.columns; first += tile) {
    for (Index i = 0; i < pass.target.rows; ++i) {
      for (Index j = first; j < std::min(first + tile, pass.target.columns); ++j) {
        pass.copy<T>(i, j);
      }
    }
  }
}

/// Adds `weight` times x to y.
void add_multiple(double weight, const double* x, double* y, Range items) {
  THALWEG_INDEPENDENT
  for (Index i = items.first; i < items.end; ++i) {
    y[i] += weight * x[i];
  }
}

/// Memory serves a few streams faster than one, so a product takes so many columns at a time.
constexpr int columns_at_once = 4;

/// Adds alpha times the product of `Count` columns, from `first` on, with their items of x, to y.
template <int Count>
void add_columns(double alpha, const DenseBlock& matrix, Index first, const double* x, double* y,
                 Range rows) {
  const double* const items = &matrix(0, first);
  const Index pitch = matrix.pitch;
  double weights[Count];
  std::transform(x + first, x + first + Count, weights,
                 [alpha](double item) { return alpha * item; });
  THALWEG_INDEPENDENT
  for (Index i = rows.first; i < rows.end; ++i) {
    double sum = y[i];
    for (int k = 0; k < Count; ++k) {
      sum += weights[k] * items[k * pitch + i];
    }
    y[i] = sum;
  }
}

/// Adds alpha times the dot products of the same columns with x to their items of y.
template <int Count>
void add_dots(double alpha, const DenseBlock& matrix, Index first, const double* x, double* y) {
  using Lanes = Pack<double>;
  typename Lanes::Items sums[Count] = {};
  const Index middle = matrix.rows - matrix.rows % Lanes::count;
  for (Index i = 0; i < middle; i += Lanes::count) {
    for (int k = 0; k < Count; ++k) {
      sums[k] += Lanes::at(&matrix(i, first + k)) * Lanes::at(x + i);
    }
  }
  for (int k = 0; k < Count; ++k) {
    double lanes[Lanes::count];
    Lanes::at(lanes) = sums[k];
    double sum = fold_lanes<Lanes::count>(lanes);
    for (Index i = middle; i < matrix.rows; ++i) {
      sum += matrix(i, first + k) * x[i];
    }
    y[first + k] += alpha * sum;
  }
}

class CpuDenseAlgebra final : public DenseAlgebra {
public:
  explicit CpuDenseAlgebra(int threads) : threads_(threads) {}

  void gather_rows(const GatherRows& pass) override {
    run_simd([&] { pass.source.is_single ? gather<float>(pass) : gather<double>(pass); });
  }

  void move_rows(const MoveRows& pass) override {
    for (Index j = 0; j < pass.packed.columns; ++j) {
      for (Index i = 0; i < pass.packed.rows; ++i) {
        pass(i, j);
      }
    }
  }

  void clear(const DenseBlock& block) override {
    for (Index j = 0; j < block.columns && block.rows > 0; ++j) {
      std::fill_n(&block(0, j), block.rows, 0.0);
    }
  }

  void row_squares(const DenseBlock& block, double* squares) override {
    std::fill_n(squares, block.rows, 0.0);
    run_simd([&] {
      for (Index j = 0; j < block.columns; ++j) {
        THALWEG_INDEPENDENT
        for (Index i = 0; i < block.rows; ++i) {
          squares[i] += block(i, j) * block(i, j);
        }
      }
    });
  }

  void add_sketch(const SparseSignSketch& sketch, const DenseBlock& rows, Index first,
                  const DenseBlock& target) override {
    for_each_share(sketch.rows(), team_for(rows), [&](Range own) {
      run_simd([&] {
        for (Index row = own.first; row < own.end; ++row) {
          sketch.for_each_term(row, {first, first + rows.columns}, [&](Index i, double sign) {
            add_multiple(sign, &rows(0, i - first), &target(0, row), {0, rows.rows});
          });
        }
      });
    });
  }

  void multiply(const DenseBlock& left, const DenseBlock& right, Accumulate how,
                const DenseBlock& target) override {
    const double alpha = how == Accumulate::subtract ? -1 : 1;
    const bool is_by_vector = target.is_row_vector() && left.is_row_vector();
    if (how == Accumulate::assign && (is_by_vector || left.is_empty())) {
      clear(target);
    }
    if (target.is_empty() || left.is_empty()) {
      return;
    }
    if (is_by_vector) {
      add_vector_product(alpha, left.items, right, target.items);
      return;
    }
    const double beta = how == Accumulate::assign ? 0 : 1;
    lapack().dgemm(operation(left.is_transposed), operation(right.is_transposed),
                   ByAddress(target.rows), ByAddress(target.columns), ByAddress(left.width()),
                   &alpha, left.items, ByAddress(left.pitch), right.items, ByAddress(right.pitch),
                   &beta, target.items, ByAddress(target.pitch), 1, 1);
  }

  void add_gram(const DenseBlock& factor, const DenseBlock& target) override {
    const double one = 1;
    if (!factor.is_empty()) {
      lapack().dsyrk("L", operation(factor.is_transposed), ByAddress(target.rows),
                     ByAddress(factor.width()), &one, factor.items, ByAddress(factor.pitch), &one,
                     target.items, ByAddress(target.pitch), 1, 1);
    }
  }

  bool factorize(const DenseBlock& matrix, Triangle stored) override {
    int info = 0;
    lapack().dpotrf(side(stored), ByAddress(matrix.rows), matrix.items, ByAddress(matrix.pitch),
                    &info, 1);
    return info == 0;
  }

  void divide(const DenseBlock& rows, const DenseBlock& triangular, Triangle stored) override {
    const double one = 1;
    if (rows.is_empty()) {
      return;
    }
    if (rows.is_row_vector()) {
      lapack().dtrsv(side(stored), operation(!triangular.is_transposed), "N",
                     ByAddress(rows.columns), triangular.items, ByAddress(triangular.pitch),
                     rows.items, ByAddress(1), 1, 1, 1);
    } else {
      lapack().dtrsm("R", side(stored), operation(triangular.is_transposed), "N",
                     ByAddress(rows.rows), ByAddress(rows.columns), &one, triangular.items,
                     ByAddress(triangular.pitch), rows.items, ByAddress(rows.pitch), 1, 1, 1, 1);
    }
  }

private:
  int team_for(const DenseBlock& block) const {
    return team_or_one(block.rows * block.columns / 8, threads_);
  }

  /// Adds alpha x' B to y'.
  void add_vector_product(double alpha, const double* x, const DenseBlock& matrix,
                          double* y) const {
    for_each_share(matrix.width(), team_for(matrix), [&](Range own) {
      run_simd([&] {
        const auto take = [&]<int Count>(Index j) {
          if (matrix.is_transposed) {
            add_columns<Count>(alpha, matrix, j, x, y, own);
          } else {
            add_dots<Count>(alpha, matrix, j, x, y);
          }
        };
        const Range columns = matrix.is_transposed ? Range{0, matrix.columns} : own;
        Index j = columns.first;
        for (; j + columns_at_once <= columns.end; j += columns_at_once) {
          take.template operator()<columns_at_once>(j);
        }
        for (; j < columns.end; ++j) {
          take.template operator()<1>(j);
        }
      });
    });
  }

  int threads_;
};

}  // namespace

std::shared_ptr<DenseAlgebra> make_dense_algebra(int threads) {
  return std::make_shared<CpuDenseAlgebra>(threads);
}

}  // namespace thalweg::detail::cpu

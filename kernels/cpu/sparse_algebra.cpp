#include "cpu/sparse_algebra.hpp"

#include <numeric>

#include "base/simd.hpp"
#include "base/threads.hpp"
#include "common/setup/sparse_algebra.hpp"
#include "cpu/accumulator.hpp"
#include "cpu/tuning.hpp"

namespace thalweg::detail::cpu {
namespace {

/// A number for each of a few columns, and 0 for all others.
class Marks {
public:
  explicit Marks(Index size) : marks_(Buffer<std::int32_t>::zeroed(size)) {}

  void set(Index column, std::int32_t mark) {
    marks_[column] = mark;
    columns_.push_back(column);
  }

  std::int32_t operator[](Index column) const { return marks_[column]; }

  void clear() {
    for (const Index column : columns_) {
      marks_[column] = 0;
    }
    columns_.clear();
  }

private:
  Buffer<std::int32_t> marks_;
  std::vector<Index> columns_;
};

/// What one thread writes rows with.
struct RowWorker {
  RowWriter& writer;
  Accumulator sums;
  Marks marks;
  double* scratch;

  void write(Index column, double value) const { writer.add(column, value); }
};

class CpuSparseAlgebra final : public SparseAlgebra {
public:
  explicit CpuSparseAlgebra(int threads) : threads_(threads) {}

  void map(Index size, const MapPass& pass) override {
    const auto run = [&](const auto& known) {
      for_each_chunk(size, threads_for(size), [&](Range own) {
        // A local copy, so that the compiler sees that the stores cannot change it.
        const auto local = known;
        for (Index i = own.first; i < own.end; ++i) {
          local(i);
        }
      });
    };
    std::visit(run, pass);
  }

  Sums<4> count(Index size, const CountPass& pass) override {
    return std::visit([&](const auto& known) { return fold(size, known, std::plus()); }, pass);
  }

  double maximum(Index size, const MaximumPass& pass) override {
    const auto larger = [](double a, double b) { return std::max(a, b); };
    return std::visit([&](const auto& known) { return fold(size, known, larger); }, pass);
  }

  void map_blocks(const InvertBlock& pass) override {
    const Index count = pass.blocks.count();
    for_each_share(count, count > 1 ? threads_for(pass.blocks.rows) : 1, [&](Range own) {
      run_packed([&] {
        for (Index block = own.first; block < own.end; ++block) {
          pass(block, SerialTeam());
        }
      });
    });
  }

  CsrMatrix build_rows(const RowShape& shape, const RowPass& pass) override {
    const auto write = [&](RowWriter& writer) {
      const Buffer<double> scratch(shape.scratch);
      RowWorker worker{writer, Accumulator(shape.usual_sums > 0 ? shape.columns : 0),
                       Marks(shape.most_marks > 0 ? shape.columns : 0), scratch.data()};
      const auto run = [&](const auto local) {
        writer.for_each_chunk([&](Range rows) {
          run_packed([&] {
            for (Index i = rows.first; i < rows.end; ++i) {
              local(i, worker);
              writer.end_row();
            }
          });
        });
      };
      std::visit(run, pass);
    };
    return write_rows(shape.rows, shape.columns, 1, threads_for(shape.rows), write);
  }

  /// One thread takes the nodes in order. It reads a byte for each coupling of at most half of the
  /// rows, which is far less than finding the same set in rounds would.
  void select_roots(const RootSearch& search) override {
    const auto [couplings, is_strong, root] = search;
    for (Index i = 0; i < couplings.rows; ++i) {
      if (root[i] != RootSearch::candidate) {
        continue;
      }
      const Range row = couplings.row(i);
      int is_barred = 0;
      for (Index k = row.first; k < row.end; ++k) {
        is_barred |= is_strong[k] & (root[couplings.indices[k]] >= 0 ? 1 : 0);
      }
      if (is_barred != 0) {
        continue;
      }
      for (Index k = row.first; k < row.end; ++k) {
        root[is_strong[k] != 0 ? couplings.indices[k] : i] = static_cast<std::int32_t>(i);
      }
      root[i] = static_cast<std::int32_t>(i);
    }
  }

  Index scan(Index* items, Index size) override {
    const int parts = threads_for(size);
    std::vector<Index> starts(parts + 1);
    for_each_part(parts, [&](int part) {
      const Range own = share(size, part, parts);
      starts[part + 1] = std::reduce(items + own.first, items + own.end);
    });
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    for_each_part(parts, [&](int part) {
      const Range own = share(size, part, parts);
      Index sum = starts[part];
      for (Index i = own.first; i < own.end; ++i) {
        sum += std::exchange(items[i], sum);
      }
    });
    return starts.back();
  }

  CsrMatrix transpose(const CsrMatrix& matrix) override {
    return detail::transpose(matrix, threads_for(matrix.rows));
  }

  CsrMatrix galerkin_product(const CsrMatrix& restriction, const CsrMatrix& matrix,
                             const CsrMatrix& prolongation, int width) override {
    return cpu::galerkin_product(restriction, matrix, prolongation, width,
                                 threads_for(matrix.rows));
  }

  void upload_bytes(const void* host, void* target, Index bytes) override {
    copy_bytes(host, target, bytes);
  }

  void download_bytes(const void* source, void* host, Index bytes) override {
    copy_bytes(source, host, bytes);
  }

  void copy_bytes(const void* source, void* target, Index bytes) override {
    std::copy_n(static_cast<const char*>(source), bytes, static_cast<char*>(target));
  }

private:
  std::shared_ptr<void> allocate_bytes(Index bytes) override { return allocate_memory(bytes); }

  int threads_for(Index rows) const {
    return team_or_one(tuning::setup_work_per_row * rows, threads_);
  }

  /// `combine` must give the same result in any order.
  template <class Pass, class Combine>
  auto fold(Index size, const Pass& pass, const Combine& combine) const -> decltype(pass(size)) {
    using Total = decltype(pass(size));
    const int parts = threads_for(size);
    std::vector<Total> totals(parts);
    for_each_part(parts, [&](int part) {
      const Pass local = pass;
      const Range own = share(size, part, parts);
      Total total{};
      for (Index i = own.first; i < own.end; ++i) {
        total = combine(total, local(i));
      }
      totals[part] = total;
    });
    return std::accumulate(totals.begin(), totals.end(), Total{}, combine);
  }

  int threads_;
};

}  // namespace

std::unique_ptr<SparseAlgebra> make_sparse_algebra(int threads) {
  return std::make_unique<CpuSparseAlgebra>(threads);
}

}  // namespace thalweg::detail::cpu

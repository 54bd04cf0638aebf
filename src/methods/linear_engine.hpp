// The Engine for any back end: owns the operators and the work vectors between solves.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "methods/checked_solve.hpp"
#include "methods/engine.hpp"

namespace thalweg::detail {

template <Backend B, class T>
class LinearEngine final : public Engine<T> {
public:
  /// The back end is made from `arguments`.
  template <class... Arguments>
  explicit LinearEngine(const EngineSetup<T>& setup, Arguments... arguments)
      : backend_(arguments...),
        size_(setup.matrix.rows()),
        matrix_(load(setup.matrix)),
        custom_(setup.custom_preconditioner ? load(*setup.custom_preconditioner) : nullptr),
        totals_(backend_.template allocate<double>(max_sums)),
        descent_(backend_, size_, *matrix_, setup.preconditioner, custom_.get()),
        bad_diagonal_(find_bad_diagonal()) {}

  void update(const Matrix<T>& matrix) override {
    matrix_->assign(matrix);
    descent_.matrix_changed();
    bad_diagonal_ = find_bad_diagonal();
  }

  Result solve(VectorView<const T> b, VectorView<T> x, const Plan& plan) override {
    // However it ends, no work on the caller's arrays is left behind.
    try {
      Result result = stage_and_solve(b, x, plan);
      backend_.wait();
      return result;
    } catch (...) {
      backend_.wait();
      throw;
    }
  }

private:
  Result stage_and_solve(VectorView<const T> b, VectorView<T> x, const Plan& plan) {
    const StagedVector<B, const T> staged_b(backend_, b, b_storage_);
    const StagedVector<B, T> staged_x(backend_, x, x_storage_);
    const LinearSystem<B, T> system{backend_, size_,          *matrix_,
                                    descent_, totals_.data(), bad_diagonal_};
    Result result = CheckedSolve<B, T>(system, staged_b.data(), staged_x.data(), plan).run();
    // Any failure shows before the caller's x is touched.
    backend_.wait();
    staged_x.write_back();
    return result;
  }

  std::unique_ptr<Operator<T>> load(const Matrix<T>& matrix) {
    auto loaded = backend_.make_operator(matrix);
    loaded->assign(matrix);
    return loaded;
  }

  std::optional<BadDiagonal> find_bad_diagonal() {
    const T* const diagonal = matrix_->diagonal();
    if (diagonal == nullptr) {
      return std::nullopt;
    }
    double count = 0;
    backend_.reduce(size_, CountNonPositive<T>{diagonal}, StoreSums{totals_.data()});
    backend_.download(totals_.data(), &count, 1);
    if (count == 0) {
      return std::nullopt;
    }
    const std::vector<T> entries = to_host(backend_, diagonal, size_);
    const auto bad = std::find_if(entries.begin(), entries.end(), [](T d) { return !(d > 0); });
    return BadDiagonal{bad - entries.begin(), *bad};
  }

  template <class Item>
  using Buffer = typename B::template Buffer<Item>;

  B backend_;
  Index size_;
  std::unique_ptr<Operator<T>> matrix_;
  std::unique_ptr<Operator<T>> custom_;
  Buffer<double> totals_;
  QuadraticDescent<B, T> descent_;
  std::optional<BadDiagonal> bad_diagonal_;
  Buffer<T> b_storage_;
  Buffer<T> x_storage_;
};

}  // namespace thalweg::detail

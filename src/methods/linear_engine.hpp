// The Engine for any back end: owns the operators and the work vectors between solves.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "methods/checked_solve.hpp"
#include "methods/engine.hpp"
#include "methods/general_solve.hpp"

namespace thalweg::detail {

template <Backend B, class T>
class LinearEngine final : public Engine<T> {
public:
  /// The back end is made from `arguments`.
  template <class... Arguments>
  explicit LinearEngine(const EngineSetup<T>& setup, Arguments... arguments)
      : backend_(arguments...),
        space_(backend_, setup.matrix.rows()),
        matrix_(load_operator(backend_, setup.matrix)),
        custom_(setup.custom_preconditioner ? load_operator(backend_, *setup.custom_preconditioner)
                                            : nullptr),
        descent_(backend_, space_.size(), *matrix_, setup.preconditioner, custom_.get()),
        bad_diagonal_(find_bad_diagonal()) {}

  void update(const Matrix<T>& matrix) override {
    matrix_->assign(matrix);
    descent_.matrix_changed();
    bad_diagonal_ = find_bad_diagonal();
  }

  Result solve(VectorView<const T> b, VectorView<T> x, const Plan& plan) override {
    Result result;
    run_to_the_end(backend_, [&] {
      const StagedVector<B, const T> staged_b(backend_, b, b_storage_);
      const StagedVector<B, T> staged_x(backend_, x, x_storage_);
      result = solve_staged(staged_b.data(), staged_x.data(), plan);
      // Any failure shows before the caller's x is touched.
      backend_.wait();
      staged_x.write_back();
    });
    return result;
  }

private:
  Result solve_staged(const T* b, T* x, const Plan& plan) {
    // The fused solve also answers the two cases that take no step.
    if (!plan.fused && !bad_diagonal_ && space_.norm(Vector::borrow(b)) != 0) {
      Vector iterate = Vector::borrow(x);
      return solve_by_descent(space_system(), Vector::borrow(b), iterate, plan);
    }
    const LinearSystem<B, T> system{backend_, space_, *matrix_, descent_, bad_diagonal_};
    Result result = CheckedSolve<B, T>(system, b, x, plan).run();
    if (plan.spectrum && space_.size() > 0) {
      result.spectrum = spectrum_of(space_system(), plan.preconditioner, {});
    }
    result.predicted = predict_convergence(plan, result.spectrum, plan.step_size);
    return result;
  }

  SpaceSystem space_system() {
    const auto as_map = [this](const std::shared_ptr<Operator<T>>& matrix) {
      return matrix ? std::make_shared<OperatorMap<B, T>>(backend_, matrix) : nullptr;
    };
    return {space_, as_map(matrix_), as_map(custom_)};
  }

  std::optional<BadDiagonal> find_bad_diagonal() {
    const T* const diagonal = matrix_->diagonal();
    if (diagonal == nullptr || space_.total(CountNonPositive<T>{diagonal}) == 0) {
      return std::nullopt;
    }
    const std::vector<T> entries = to_host(backend_, diagonal, space_.size());
    const auto bad = std::find_if(entries.begin(), entries.end(), [](T d) { return !(d > 0); });
    return BadDiagonal{bad - entries.begin(), *bad};
  }

  template <class Item>
  using Buffer = typename B::template Buffer<Item>;

  B backend_;
  BackendSpace<B, T> space_;
  std::shared_ptr<Operator<T>> matrix_;
  std::shared_ptr<Operator<T>> custom_;
  QuadraticDescent<B, T> descent_;
  std::optional<BadDiagonal> bad_diagonal_;
  Buffer<T> b_storage_;
  Buffer<T> x_storage_;
};

}  // namespace thalweg::detail

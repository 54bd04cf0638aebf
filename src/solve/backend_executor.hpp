// The Executor for any back end. Instantiating it instantiates all kernels that the host code
// drives.
#pragma once

#include "krylov/cg_mixed_precision.hpp"
#include "krylov/cg_multi_rhs.hpp"
#include "solve/executor.hpp"
#include "space/backend_space.hpp"

namespace thalweg::detail {

template <Backend B, class T, class SpaceType = BackendSpace<B, T>>
class BackendExecutor final : public Executor<T> {
public:
  /// The back end is made from `arguments`.
  template <class... Arguments>
  explicit BackendExecutor(const ExecutorSetup& setup, Arguments... arguments)
      : backend_(arguments...), space_(backend_, setup.size) {
    if (setup.comm != nullptr) {
      backend_.join(*setup.comm);
    }
  }

  ArraySpace<T>& space() override { return space_; }

  std::unique_ptr<CorrectionSolver> make_cg(const WorkVectors& vectors, bool mixed) override {
    const auto& [residual, spare] = vectors;
    if (mixed) {
      return std::make_unique<MixedPrecisionCg<B>>(backend_, space_.size(), residual.data<double>(),
                                                   spare.data<double>());
    }
    return std::make_unique<ConjugateGradient<B, T>>(backend_, space_.size(), residual.data<T>(),
                                                     spare.data<T>());
  }

  std::unique_ptr<MultiRhsSolver> make_multi_rhs_cg(const LoadedMatrix& matrix,
                                                    const ColumnPreconditioner& preconditioner,
                                                    Index capacity) override {
    Spmm<T> spmm = matrix.as<T>()->make_spmm();
    if (!spmm) {
      return nullptr;
    }
    return std::make_unique<MultiRhsCg<B, T>>(backend_, space_.size(), capacity, std::move(spmm),
                                              preconditioner);
  }

private:
  B backend_;
  SpaceType space_;
};

}  // namespace thalweg::detail

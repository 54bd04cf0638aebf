// The V-cycle.
//
// With S the smoother and C the cycle on the next level, it is 2S - SAS + (I - SA) P C P' (I - AS):
// symmetric, and positive definite as long as the smoother converges.
#pragma once

#include "common/vector_passes.hpp"
#include "precond/amg/coarsening.hpp"
#include "precond/build_report.hpp"
#include "precond/factored.hpp"
#include "precond/relaxation.hpp"

namespace thalweg::detail {

template <Backend B, class T>
class VCycle final : public Product<T> {
public:
  VCycle(B& backend, std::unique_ptr<Relaxation<B, T>> smoother, const Transfers& transfers)
      : backend_(backend),
        smoother_(std::move(smoother)),
        restriction_(backend.template make_product<T>(transfers.restriction)),
        prolongation_(backend.template make_product<T>(transfers.prolongation)),
        coarse_b_(backend.template allocate<T>(transfers.restriction.rows)),
        coarse_x_(backend.template allocate<T>(transfers.restriction.rows)) {}

  /// Where the next level is to be put.
  std::unique_ptr<Product<T>>& next_level() { return next_level_; }

  void apply(const T* b, T* x) override {
    smoother_->apply(b, x);
    T* const work = smoother_->multiply(x);
    backend_.map(smoother_->size(), SubtractFrom<T>{b, work});
    restriction_->apply(work, coarse_b_.data());
    next_level_->apply(coarse_b_.data(), coarse_x_.data());
    prolongation_->apply(coarse_x_.data(), work);
    backend_.map(smoother_->size(), AddTo<T>{work, x});
    smoother_->improve(b, x);
  }

private:
  B& backend_;
  std::unique_ptr<Relaxation<B, T>> smoother_;
  std::unique_ptr<Product<T>> restriction_;
  std::unique_ptr<Product<T>> prolongation_;
  std::unique_ptr<Product<T>> next_level_;
  typename B::template Buffer<T> coarse_b_;
  typename B::template Buffer<T> coarse_x_;
};

/// Each level goes to the back end as soon as it is made, and leaves the host. `matrix` is the
/// first level's, or null if it is to be loaded like the others.
template <class T, Backend B>
std::unique_ptr<Product<T>> load_multigrid(B& backend, Coarsening& levels,
                                           std::shared_ptr<Product<T>> matrix,
                                           BuildReport& report) {
  std::unique_ptr<Product<T>> first;
  std::unique_ptr<Product<T>>* place = &first;
  for (; !levels.can_be_inverted(); ++report.levels) {
    const Index entries = levels.matrix().entries();
    if (!matrix) {
      matrix = backend.template make_product<T>(levels.matrix());
      report.stored += entries;
    }
    const Index size = levels.matrix().rows;
    auto inverse_diagonal = backend.template allocate<T>(size);
    {
      const cpu::Buffer<T> rounded(size);
      std::ranges::copy(levels.inverse_diagonal(), rounded.data());
      backend.upload(rounded.data(), inverse_diagonal.data(), size);
    }
    const std::vector<double> weights = levels.smoother();
    auto smoother = std::make_unique<Relaxation<B, T>>(backend, std::exchange(matrix, nullptr),
                                                       std::move(inverse_diagonal), weights);
    const std::optional<Transfers> transfers = levels.descend();
    if (!transfers) {
      report.work += (std::ssize(weights) - 1) * entries;
      report.repairs = levels.repairs();
      *place = std::move(smoother);
      return first;
    }
    report.stored += 2 * transfers->prolongation.entries();
    report.work += 2 * (std::ssize(weights) * entries + transfers->prolongation.entries());
    auto cycle = std::make_unique<VCycle<B, T>>(backend, std::move(smoother), *transfers);
    std::unique_ptr<Product<T>>& next = cycle->next_level();
    *place = std::move(cycle);
    place = &next;
  }
  const InverseFactor factor = levels.inverse();
  report.stored += 2 * factor.rows.entries();
  report.work += 2 * factor.rows.entries();
  report.repairs = levels.repairs();
  *place = std::make_unique<Factored<B, T>>(backend, factor.rows, 1);
  return first;
}

}  // namespace thalweg::detail

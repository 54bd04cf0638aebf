// The parts of a linear system that outlive a solve, kept in line with the strategy's choices.
#pragma once

#include <optional>

#include "base/stopwatch.hpp"
#include "krylov/cg_mixed_precision.hpp"
#include "matrix/entries.hpp"
#include "precond/preconditioner_store.hpp"
#include "solve/automatic_selection.hpp"
#include "solve/engine.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {

template <Backend B, class T>
class Workspace {
public:
  Workspace(B& backend, BackendSpace<B, T>& space, const EngineSetup<T>& setup)
      : backend_(backend),
        space_(space),
        recipe_(setup.recipe),
        matrix_(LoadedMatrix<T>::load(backend, space, setup.matrix)),
        custom_(setup.custom_preconditioner
                    ? load_operator(backend, space, *setup.custom_preconditioner)
                    : nullptr),
        residual_(backend.template allocate<T>(space.size())),
        spare_(backend.template allocate<T>(space.size())),
        store_(backend, space, matrix_, recipe_),
        selection_(recipe_) {
    take_in_matrix();
  }

  void update(const Matrix<T>& matrix, Reuse reuse) {
    // A preconditioner that multiplies by the old matrix must go on doing so.
    if (space_.partition() ||
        (reuse == Reuse::preconditioner && matrix_.is_sparse() && matrix_.full.use_count() > 1)) {
      matrix_ = LoadedMatrix<T>::load(backend_, space_, matrix);
    } else {
      matrix_.full->assign(matrix);
    }
    matrix_.source = matrix;
    matrix_.rounded.reset();
    unprepare();
    if (reuse != Reuse::preconditioner) {
      store_.clear();
    }
    if (reuse == Reuse::nothing) {
      store_.forget_analysis();
    }
    selection_.matrix_changed(reuse);
    take_in_matrix();
  }

  B& backend() const { return backend_; }
  BackendSpace<B, T>& space() const { return space_; }
  Operator<T>& matrix() const { return *matrix_.full; }
  WorkVectors<T> vectors() const { return {residual_.data(), spare_.data()}; }
  const std::optional<BadDiagonal>& bad_diagonal() const { return bad_diagonal_; }
  AutomaticSelection& selection() { return selection_; }

  /// Sets up whatever the strategy's approach needs and lacks, leaving the work vectors alone. The
  /// matrix must have rows, and no bad diagonal.
  CorrectionSolver<T>& prepare() {
    if (prepared_ != selection_.approach()) {
      const Stopwatch stopwatch;
      unprepare();
      prepare_preconditioner();
      prepare_descent();
      prepared_ = selection_.approach();
      unreported_seconds_ += stopwatch.seconds();
    }
    return *descent_;
  }

  /// D, for none and for Jacobi.
  typename B::template Buffer<T> diagonal_scaling() {
    return store_.template inverse_diagonal<T>(selection_.approach().kind ==
                                               Preconditioner::jacobi);
  }

  /// For the general methods and for Lanczos.
  SpaceSystem space_system() {
    SpaceSystem system{space_, std::make_shared<OperatorMap<B, T>>(backend_, matrix_.full)};
    if (can_prepare()) {
      prepare();
    }
    system.preconditioner = selection_.approach().kind;
    if (const auto product = scaling_product<T>()) {
      system.scaling = std::make_shared<ProductMap<B, T>>(backend_, product);
    } else if (is_built(system.preconditioner)) {
      system.preconditioner = Preconditioner::none;
    }
    return system;
  }

  /// The time spent on set-up since the last call, other than in the constructor and in update().
  double take_seconds() { return std::exchange(unreported_seconds_, 0); }

private:
  bool can_prepare() const { return space_.whole_size() > 0 && !bad_diagonal_; }

  void take_in_matrix() {
    bad_diagonal_ = find_bad_diagonal();
    if (can_prepare()) {
      selection_.survey(survey());
      // An adaptive strategy chooses once it knows what a solve asks for.
      if (!recipe_.adaptive) {
        prepare();
      }
    }
    unreported_seconds_ = 0;
  }

  std::optional<BadDiagonal> find_bad_diagonal() {
    const T* const diagonal = matrix().diagonal();
    if (diagonal == nullptr || space_.total(CountNonPositive<T>{diagonal}) == 0) {
      return std::nullopt;
    }
    const std::vector<T> entries = to_host(backend_, diagonal, space_.size());
    const auto bad = std::find_if(entries.begin(), entries.end(), [](T d) { return !(d > 0); });
    const Index own =
        bad != entries.end() ? space_.first_item() + (bad - entries.begin()) : space_.whole_size();
    const Index first =
        space_.partition() ? std::ranges::min(space_.partition()->comm->gather(own)) : own;
    return BadDiagonal{first, space_.total_of(own == first ? *bad : 0)};
  }

  MatrixFacts survey() {
    const bool has_entries = !std::holds_alternative<MatrixFree<T>>(matrix_.source.form());
    const LoadedMatrix<T>& block = matrix_.block();
    const Index entries =
        block.is_sparse() ? product_entries(block.source) : space_.size() * space_.size();
    MatrixFacts facts{.rows = space_.whole_size(),
                      .entries = static_cast<Index>(space_.total_of(static_cast<double>(entries))),
                      .is_sparse = block.is_sparse(),
                      .is_single = std::is_same_v<T, float>};
    const T* const diagonal = matrix().diagonal();
    if (has_entries && (recipe_.mixed || recipe_.adaptive || is_built(recipe_.kind))) {
      facts.fits_float = space_.total(CountBeyondFloat<T>{diagonal}) == 0;
    }
    if (selection_.wants_row_sums(facts)) {
      backend_.map(space_.size(), Fill<T>{residual_.data(), 1});
      matrix().apply(residual_.data(), spare_.data());
      const Sums<4> totals = space_.measure(MeasureRowSums<T>{spare_.data(), diagonal});
      facts.row_sums = totals.value[0];
      facts.trace = totals.value[1];
      facts.row_sum_squares = totals.value[2];
    }
    return facts;
  }

  void unprepare() {
    prepared_.reset();
    scaling_ = {};
    mixed_scaling_ = {};
  }

  void prepare_preconditioner() {
    const BuildOrder order = selection_.approach();
    if (!is_built(order.kind) || store_.holds(order)) {
      return;
    }
    try {
      store_.build(order);
      selection_.built(store_.report());
    } catch (const OutOfMemory& error) {
      if (space_.partition() || !selection_.give_up_building(error.what())) {
        throw;
      }
    }
  }

  void prepare_descent() {
    if constexpr (std::is_same_v<T, double>) {
      if (selection_.approach().mixed) {
        if (!mixed_) {
          mixed_ = std::make_unique<MixedPrecisionCg<B>>(backend_, space_.size(), vectors());
        }
        mixed_->use(matrix(), *matrix_.template in<float>(), scaling_in(mixed_scaling_));
        descent_ = mixed_.get();
        return;
      }
    }
    mixed_.reset();
    if (!plain_) {
      plain_ = std::make_unique<ConjugateGradient<B, T>>(backend_, space_.size(), vectors());
    }
    DescentScaling<T> scaling = scaling_in(scaling_);
    if (scaling.inverse_diagonal == nullptr && matrix().has_fused_cg_step()) {
      const double entry = to_host(backend_, matrix().diagonal(), 1)[0];
      scaling.is_extreme = entry < 1e-100 || entry > 1e100;
    }
    plain_->use(matrix(), scaling);
    descent_ = plain_.get();
  }

  /// Null for none and for Jacobi.
  template <class Item>
  std::shared_ptr<SymmetricProduct<Item>> scaling_product() {
    if (!custom_) {
      return is_built(selection_.approach().kind) && store_.holds(selection_.approach())
                 ? store_.template adapted<Item>()
                 : nullptr;
    }
    if constexpr (std::is_same_v<Item, T>) {
      return custom_;
    } else {
      return std::make_shared<Adapted<B, Item, T>>(backend_, space_.size(), custom_);
    }
  }

  template <class Item>
  struct OwnedScaling {
    typename B::template Buffer<Item> inverse_diagonal;
    std::shared_ptr<SymmetricProduct<Item>> product;
  };

  template <class Item>
  DescentScaling<Item> scaling_in(OwnedScaling<Item>& owner) {
    if (selection_.approach().kind == Preconditioner::jacobi) {
      owner.inverse_diagonal = store_.template inverse_diagonal<Item>();
    }
    owner.product = scaling_product<Item>();
    return {owner.inverse_diagonal.data(), owner.product.get()};
  }

  B& backend_;
  BackendSpace<B, T>& space_;
  Recipe recipe_;
  LoadedMatrix<T> matrix_;
  std::shared_ptr<Operator<T>> custom_;
  std::optional<BadDiagonal> bad_diagonal_;
  typename B::template Buffer<T> residual_;
  typename B::template Buffer<T> spare_;
  PreconditionerStore<B, T> store_;
  AutomaticSelection selection_;

  /// What the members below are ready for.
  std::optional<Approach> prepared_;
  OwnedScaling<T> scaling_;
  OwnedScaling<float> mixed_scaling_;
  std::unique_ptr<ConjugateGradient<B, T>> plain_;
  std::unique_ptr<MixedPrecisionCg<B>> mixed_;
  CorrectionSolver<T>* descent_ = nullptr;
  double unreported_seconds_ = 0;
};

}  // namespace thalweg::detail

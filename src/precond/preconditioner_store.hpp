// Sets up the preconditioner of one matrix on a back end, and keeps it.
#pragma once

#include <type_traits>
#include <variant>

#include "precond/amg/multigrid.hpp"
#include "precond/host_setup.hpp"
#include "precond/polynomial.hpp"
#include "solve/general_solve.hpp"
#include "space/backend_space.hpp"

namespace thalweg::detail {

/// A symmetric map that works in `Stored`, for vectors of T.
template <Backend B, class T, class Stored>
class Adapted final : public SymmetricProduct<T> {
  static constexpr bool converts = !std::is_same_v<T, Stored>;

public:
  Adapted(B& backend, Index size, std::shared_ptr<Product<Stored>> inner)
      : backend_(backend),
        size_(size),
        inner_(std::move(inner)),
        x_(backend.template allocate<Stored>(converts ? size : 0)),
        y_(backend.template allocate<Stored>(converts ? size : 0)) {}

  void apply_and_dot(const T* x, T* y, double* dot) override {
    if constexpr (converts) {
      backend_.map(size_, Convert<T, Stored>{x, x_.data()});
      inner_->apply(x_.data(), y_.data());
      if (dot != nullptr) {
        backend_.reduce(size_, ConvertAndDot<Stored, T>{y_.data(), x, y}, StoreSums{dot});
      } else {
        backend_.map(size_, Convert<Stored, T>{y_.data(), y});
      }
    } else {
      inner_->apply(x, y);
      if (dot != nullptr) {
        backend_.reduce(size_, Dot<T>{x, y}, StoreSums{dot});
      }
    }
  }

private:
  B& backend_;
  Index size_;
  std::shared_ptr<Product<Stored>> inner_;
  typename B::template Buffer<Stored> x_;
  typename B::template Buffer<Stored> y_;
};

/// The preconditioner of a rank with no rows.
template <class T>
class EmptyProduct final : public Product<T> {
public:
  void apply(const T* /*x*/, T* /*y*/) override {}
};

/// The caller's matrix, as given and as loaded.
template <class T>
struct LoadedMatrix {
  Matrix<T> source;
  std::shared_ptr<Operator<T>> full;
  /// Made when first asked for.
  std::shared_ptr<SymmetricProduct<float>> rounded{};
  /// Where the rows are spread over ranks, the couplings among this one's own.
  std::shared_ptr<LoadedMatrix> own_block{};

  template <Backend B>
  static LoadedMatrix load(B& backend, const Space& space, const Matrix<T>& matrix) {
    LoadedMatrix loaded{matrix, load_operator(backend, space, matrix)};
    if (space.partition()) {
      const auto& partition = static_cast<const DistributedMatrix<B, T>&>(*loaded.full);
      loaded.own_block =
          std::make_shared<LoadedMatrix>(LoadedMatrix{partition.block_source(), partition.block()});
    }
    return loaded;
  }

  /// What a preconditioner takes its entries from.
  LoadedMatrix& block() { return own_block ? *own_block : *this; }

  template <class Stored>
  std::shared_ptr<SymmetricProduct<Stored>> in() {
    if constexpr (std::is_same_v<Stored, T>) {
      return full;
    } else {
      rounded = rounded ? rounded : full->in_single();
      return rounded;
    }
  }

  bool is_sparse() const {
    return std::holds_alternative<Csr<T>>(source.form()) ||
           std::holds_alternative<Coo<T>>(source.form());
  }
};

template <Backend B, class T>
class PreconditionerStore {
public:
  PreconditionerStore(B& backend, BackendSpace<B, T>& space, LoadedMatrix<T>& matrix,
                      const Recipe& recipe)
      : backend_(backend),
        space_(space),
        matrix_(matrix),
        host_(recipe, backend.host_threads(matrix.source), std::is_same_v<T, float>) {}

  bool holds(const BuildOrder& order) const { return report_.order == order; }
  const BuildReport& report() const { return report_; }

  /// For a matrix with rows and a positive diagonal. If it throws, nothing is held.
  void build(const BuildOrder& order) {
    clear();
    BuildReport report{order};
    if (order.in_float) {
      single_ = make<float>(report);
    } else {
      full_ = make<T>(report);
    }
    report_ = space_.partition() ? pooled(report, *space_.partition()->comm) : report;
  }

  void clear() {
    report_ = {};
    single_.reset();
    full_.reset();
  }

  void forget_analysis() { host_.forget_analysis(); }

  /// What is held, for vectors of `Item`.
  template <class Item>
  std::shared_ptr<SymmetricProduct<Item>> adapted() {
    if (single_) {
      return std::make_shared<Adapted<B, Item, float>>(backend_, space_.size(), single_);
    }
    return std::make_shared<Adapted<B, Item, T>>(backend_, space_.size(), full_);
  }

  /// Ones where the diagonal is not known, or is not to be used.
  template <class Item>
  typename B::template Buffer<Item> inverse_diagonal(bool is_used = true) {
    auto inverse = backend_.template allocate<Item>(space_.size());
    if (const T* const diagonal = is_used ? matrix_.full->diagonal() : nullptr) {
      backend_.map(space_.size(), Reciprocal<T, Item>{diagonal, inverse.data()});
    } else {
      backend_.map(space_.size(), Fill<Item>{inverse.data(), 1});
    }
    return inverse;
  }

private:
  template <class Stored>
  std::unique_ptr<Product<Stored>> make(BuildReport& report) {
    if (report.order.kind == Preconditioner::chebyshev) {
      return std::make_unique<Relaxation<B, Stored>>(backend_, matrix_.template in<Stored>(),
                                                     inverse_diagonal<Stored>(), chebyshev());
    }
    if (space_.size() == 0) {
      return std::make_unique<EmptyProduct<Stored>>();
    }
    LoadedMatrix<T>& block = matrix_.block();
    const int threads = backend_.host_threads(block.source);
    HostCsr rows = host_csr_of(backend_.on_host(block.source), threads);
    if (report.order.kind != Preconditioner::amg) {
      const HostCsr factor = host_.factor(std::exchange(rows, {}), report);
      return std::make_unique<Factored<B, Stored>>(backend_, factor, host_.threads_for(factor));
    }
    Coarsening levels = host_.coarsening(std::move(rows), report);
    // A dense matrix is used in place, and so would change under a preconditioner that is kept.
    return load_multigrid<Stored>(
        backend_, levels, block.is_sparse() ? block.template in<Stored>() : nullptr, report);
  }

  std::vector<double> chebyshev() {
    const bool is_scaled = matrix_.full->diagonal() != nullptr;
    const SpaceSystem system{space_, std::make_shared<OperatorMap<B, T>>(backend_, matrix_.full),
                             is_scaled ? Preconditioner::jacobi : Preconditioner::none};
    return chebyshev_weights(spectrum_of(system, {.max_iterations = chebyshev_lanczos_iterations}));
  }

  B& backend_;
  BackendSpace<B, T>& space_;
  LoadedMatrix<T>& matrix_;
  HostSetup host_;
  BuildReport report_;
  /// At most one of these is held.
  std::shared_ptr<Product<float>> single_;
  std::shared_ptr<Product<T>> full_;
};

}  // namespace thalweg::detail

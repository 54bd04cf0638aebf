// Implements Space on any back end. Each function launches a pass from kernels/common.
#pragma once

#include <algorithm>
#include <array>
#include <limits>

#include "base/zeros.hpp"
#include "common/projection_passes.hpp"
#include "common/scaled_residual.hpp"
#include "common/setup/sparse_algebra.hpp"
#include "common/space_passes.hpp"
#include "distributed/distributed_matrix.hpp"
#include "matrix/entries.hpp"
#include "space/loaded_matrix.hpp"
#include "space/precision_adapter.hpp"

namespace thalweg::detail {

template <Backend B, class T>
class BackendSpace : public ArraySpace<T> {
public:
  /// Spaces on one back end may have a `shared` array for the results of reductions.
  BackendSpace(B& backend, Index length, const Vector& shared = {})
      : ArraySpace<T>(length, sizeof(T), std::numeric_limits<T>::epsilon(), B::memory),
        backend_(backend),
        totals_(shared.data() != nullptr ? shared
                                         : allocate_on(backend, most_totals * sizeof(double))) {}

  using Space::size;

  void wait() override { backend_.wait(); }
  DeviceComm* device_comm() const override { return backend_.device_comm(); }

  std::unique_ptr<Space> sibling(Index length, bool single_precision) override {
    if (single_precision) {
      return std::make_unique<BackendSpace<B, float>>(backend_, length, totals_);
    }
    return std::make_unique<BackendSpace<B, double>>(backend_, length, totals_);
  }

  std::unique_ptr<ArraySpace<T>> resized(Index length) override {
    return std::make_unique<BackendSpace>(backend_, length);
  }

  LoadedMatrix load(const Matrix<T>& matrix, const LoadedMatrix* earlier) override {
    if (!this->partition()) {
      const std::shared_ptr<SystemMatrix<T>> loaded =
          earlier != nullptr ? earlier->as<T>() : backend_.make_operator(matrix);
      loaded->assign(matrix);
      return handle_on(loaded, matrix);
    }
    using Distributed = DistributedMatrix<B, T>;
    const auto loaded = earlier != nullptr ? std::static_pointer_cast<Distributed>(earlier->as<T>())
                                           : std::make_shared<Distributed>(
                                                 backend_, this->partition(), this->index_maps());
    loaded->assign(matrix);
    LoadedMatrix handle = handle_on(loaded, loaded->split().local);
    handle.columns = loaded->split().columns;
    return handle;
  }

  std::unique_ptr<RectangularOperator<T>> load_rectangular(const Matrix<T>& matrix) override {
    return backend_.make_rectangular_operator(matrix);
  }

  std::unique_ptr<SparseAlgebra> make_sparse_algebra() override {
    return backend_.make_sparse_algebra();
  }

  std::shared_ptr<DenseAlgebra> make_dense_algebra() override {
    return backend_.make_dense_algebra();
  }

  void go_step_by_step() override { backend_.go_step_by_step(); }

  FusedProduct load_csr(const CsrMatrix& matrix) override {
    return fused(backend_.template make_spmv<T>(matrix));
  }

  FusedProduct load_coupled(const CsrMatrix& block, const Couplings& couplings) override {
    const Index ghosts = couplings.ghost_columns;
    const bool is_empty = block.entries == (ghosts > 0 ? std::ssize(couplings.incoming.values) : 0);
    return fused(std::make_shared<DistributedSpmv<B, T>>(
        backend_, block.rows, is_empty ? nullptr : backend_.template make_spmv<T>(block, ghosts),
        couplings));
  }

  VectorMap adapted(VectorMap inner, bool inner_is_single) override {
    return map_of(adapt<T>(backend_, size(), std::move(inner), inner_is_single));
  }

  Matrix<T> on_host(const Matrix<T>& matrix) override { return backend_.on_host(matrix); }

  int host_threads(const Matrix<T>& matrix) const override { return backend_.host_threads(matrix); }

  void copy_in(VectorView<const T> view, Vector& target) override {
    if (view.memory() == B::memory) {
      backend_.map(view.size(), CopyStrided<T>{view.data(), view.stride(), target.data<T>(), 1});
    } else if (view.stride() == 1) {
      backend_.upload(view.data(), target.data<T>(), view.size());
    } else {
      std::vector<T> packed(view.size());
      for (Index i = 0; i < view.size(); ++i) {
        packed[i] = view[i];
      }
      backend_.upload(packed.data(), target.data<T>(), view.size());
    }
  }

  void copy_out(const Vector& source, VectorView<T> view) override {
    backend_.wait();
    if (view.memory() == B::memory) {
      backend_.map(view.size(), CopyStrided<T>{source.data<T>(), 1, view.data(), view.stride()});
    } else if (view.stride() == 1) {
      backend_.download(source.data<T>(), view.data(), view.size());
    } else {
      const std::vector<T> packed = to_host(backend_, source.data<T>(), view.size());
      for (Index i = 0; i < view.size(); ++i) {
        view[i] = packed[i];
      }
    }
  }

  Vector allocate_bytes(Index bytes) override { return allocate_on(backend_, bytes); }

  void upload_bytes(const void* host, void* target, Index bytes) override {
    backend_.upload(static_cast<const char*>(host), static_cast<char*>(target), bytes);
  }

  void download_bytes(const void* source, void* host, Index bytes) override {
    backend_.download(static_cast<const char*>(source), static_cast<char*>(host), bytes);
  }

  std::vector<double> read(const Vector& source) override {
    std::vector<double> items = zeros(size());
    if constexpr (std::is_same_v<T, double>) {
      backend_.download(source.data<T>(), items.data(), size());
    } else {
      std::ranges::copy(to_host(backend_, source.data<T>(), size()), items.begin());
    }
    return items;
  }

  void write(std::span<const double> items, Vector& target, Index first) override {
    if constexpr (std::is_same_v<T, double>) {
      backend_.upload(items.data(), target.data<T>() + first, std::ssize(items));
    } else {
      const std::vector<T> converted(items.begin(), items.end());
      backend_.upload(converted.data(), target.data<T>() + first, std::ssize(converted));
    }
  }

  double rounded(double value) const override { return static_cast<T>(value); }

  void fill(Vector& target, double value) override {
    backend_.map(size(), Fill<T>{target.data<T>(), static_cast<T>(value)});
  }

  void randomize(Vector& target, Index seed) override {
    backend_.map(size(),
                 Randomize<T>{target.data<T>(), seed * this->whole_size() + this->first_item()});
  }

  void combine(Vector& target, std::span<const Term> terms) override {
    Combine<T, most_terms> pass{target.data<T>(), {}, {}};
    int count = 0;
    for (const Term& term : terms) {
      if (count == most_terms) {
        backend_.map(size(), pass);
        pass.sources[0] = pass.target;
        pass.weights[0] = 1;
        count = 1;
      }
      pass.sources[count] = static_cast<const T*>(term.items);
      pass.weights[count++] = term.weight;
    }
    with_count<most_terms>(count, [&]<int Count>() {
      Combine<T, Count> last{pass.target, {}, {}};
      std::copy_n(pass.sources, Count, last.sources);
      std::copy_n(pass.weights, Count, last.weights);
      backend_.map(size(), last);
    });
  }

  void dots(const Vector& x, std::span<const Vector> others, double* products) override {
    for (Index done = 0; done < std::ssize(others); done += most_totals) {
      const Index count = std::min(most_totals, std::ssize(others) - done);
      for (Index first = 0; first < count; first += max_sums) {
        with_count<max_sums>(count - first, [&]<int Count>() {
          Dots<T, Count> pass{x.data<T>(), {}};
          for (int k = 0; k < Count; ++k) {
            pass.others[k] = others[done + first + k].template data<T>();
          }
          backend_.reduce(size(), pass, StoreSums{totals() + first});
        });
      }
      backend_.download(totals(), products + done, count);
    }
    this->add_shares({products, others.size()});
  }

  double norm(const Vector& x) override {
    return SafeNorm::from(measure(MeasureNorm<T>{x.data<T>()}));
  }

  MoveSums compare(const Vector& old_x, const Vector& old_g, const Vector& x,
                   const Vector& g) override {
    const Sums<4> sums =
        measure(MeasureMove<T>{old_x.data<T>(), old_g.data<T>(), x.data<T>(), g.data<T>()});
    return {sums.value[0], sums.value[1], sums.value[2], sums.value[3]};
  }

  NormAndSum measure_inputs(const Vector& b, const Vector& x) override {
    const Sums<4> sums = measure(MeasureInputs<T>{b.data<T>(), x.data<T>()});
    return {SafeNorm::from(sums), sums.value[3]};
  }

  NormAndSum measure_residual(const Vector& r, const Vector& x, const Vector& b) override {
    const Sums<4> sums = measure(MeasureResidual<T>{r.data<T>(), x.data<T>(), b.data<T>()});
    return {SafeNorm::from(sums), sums.value[3]};
  }

  Sums<4> measure_diagonal(const Vector& diagonal) override {
    return measure(MeasureDiagonal<T>{diagonal.data<T>()});
  }

  Sums<4> measure_row_sums(const Vector& row_sums, const Vector& diagonal,
                           double zero_share) override {
    return measure(MeasureRowSums<T>{row_sums.data<T>(), diagonal.data<T>(), zero_share});
  }

  ScaledResidualSums measure_scaled_residual(const ResidualVectors& vectors, double x_factor,
                                             double root_factor) override {
    ResidualRows<T> rows{vectors.r.data<T>(),
                         vectors.b.data<T>(),
                         vectors.x.data<T>(),
                         vectors.diagonal.data<T>(),
                         {vectors.magnitudes.data<T>(), vectors.r.data<T>()},
                         x_factor};
    backend_.reduce(size(), MeasureJacobiResidual<T>{rows, root_factor}, StoreSums{totals()});
    rows.factor = root_factor;
    backend_.reduce(size(), MeasureEquilibratedResidual<T>{rows}, StoreSums{totals() + 4});
    std::array<double, 8> sums{};
    backend_.download(totals(), sums.data(), std::ssize(sums));
    this->add_shares(sums);
    return {{sums[0], sums[1], sums[2], sums[3]}, {sums[4], sums[5], sums[6], sums[7]}};
  }

  NormAndSum drop_solved_rows(const Vector& r, const Vector& b, const Vector& diagonal,
                              double factor, Vector& target) override {
    const Sums<4> sums = measure(DropSolvedRows<T>{
        r.data<T>(), b.data<T>(), {diagonal.data<T>(), r.data<T>()}, factor, target.data<T>()});
    return {SafeNorm::from(sums), sums.value[3]};
  }

  double largest_quotient(const Vector& a, const Vector& b) override {
    const Index blocks = std::min(size(), most_blocks);
    double largest = 0;
    if (blocks > 0) {
      quotients_ =
          quotients_.data() != nullptr ? quotients_ : allocate_bytes(blocks * sizeof(double));
      backend_.map(blocks, FindLargestQuotients<T>{a.data<T>(), b.data<T>(), size(),
                                                   (size() + blocks - 1) / blocks,
                                                   quotients_.data<double>()});
      backend_.map(1, FindLargestQuotients<double>{quotients_.data<double>(), nullptr, blocks,
                                                   blocks, totals()});
      backend_.download(totals(), &largest, 1);
    }
    return this->largest_of(largest);
  }

  void project(const Projection& projection, Vector& vector) override {
    const auto& [pieces, sums, directions, piece_sums, coefficients] = projection;
    backend_.map(pieces.count, MultiplyRows<T>{pieces, vector.data<T>(), piece_sums});
    backend_.map(sums.count, MultiplyRows<double>{sums, piece_sums, coefficients});
    if (DeviceComm* const comm = backend_.device_comm()) {
      comm->sum({coefficients, static_cast<std::size_t>(sums.count)});
    }
    backend_.map(size(), SubtractProduct<T>{directions, coefficients, vector.data<T>()});
  }

  Vector reciprocals(const Vector& source, const Space& origin) override {
    Vector target = this->allocate();
    if (source.data() == nullptr) {
      fill(target, 1);
    } else if (origin.is_single()) {
      backend_.map(size(), Reciprocal<float, T>{source.data<float>(), target.data<T>()});
    } else {
      backend_.map(size(), Reciprocal<double, T>{source.data<double>(), target.data<T>()});
    }
    return target;
  }

  Vector narrowed(const double* items) override {
    Vector target = this->allocate();
    backend_.map(size(), Convert<double, T>{items, target.data<T>()});
    return target;
  }

  void add_to(const Vector& y, Vector& x) override {
    backend_.map(size(), AddTo<T>{y.data<T>(), x.data<T>()});
  }

  void relax_from_zero(double weight, const Vector& d, const Vector& b, Vector& x,
                       Index pitch) override {
    const RelaxFromZero<T> sweep{static_cast<T>(weight), d.data<T>(), b.data<T>(), x.data<T>()};
    if (pitch == 1) {
      backend_.map(size(), sweep);
    } else {
      backend_.map_columns(size(), pitch, RelaxColumnsFromZero<T>{sweep, pitch});
    }
  }

  void update_in_place(const Vector& x, const RowUpdate& update) override {
    backend_.map(size(), UpdateInPlace<T>{update, x.data<T>()});
  }

  std::vector<double> lanczos_sums(const FusedProduct& matrix, const Vector& inverse_diagonal,
                                   Index iterations) override {
    const std::array<Vector, 4> work{this->allocate(), this->allocate(), this->allocate(),
                                     this->allocate()};
    LanczosVectors<T> vectors{inverse_diagonal.data<T>(), work[0].data<T>(), work[1].data<T>(),
                              work[2].data<T>()};
    T* const product = work[3].data<T>();
    const auto add_up = [&](const auto& pass, double* sum) {
      backend_.reduce(size(), pass, StoreSums{sum});
      if (this->partition()) {
        backend_.device_comm()->sum({sum, 1});
      }
    };
    add_up(StartLanczos<T>{vectors, this->first_item()}, totals());
    for (Index k = 0; k < iterations; ++k) {
      double* const sums = totals() + 2 * k;
      matrix(work[2], {.y = product});
      add_up(Dot<T>{vectors.v, product}, sums + 1);
      if (k + 1 < iterations) {
        add_up(AdvanceLanczos<T>{vectors, product, sums, k == 0}, sums + 2);
        std::swap(vectors.u, vectors.previous_u);
      }
    }
    return to_host(backend_, totals(), 2 * iterations);
  }

  void multiply(const Vector& a, const Vector& b, Vector& target) override {
    backend_.map(size(), Multiply<T>{a.data<T>(), b.data<T>(), target.data<T>()});
  }

  void invert_safely(Vector& diagonal) override {
    backend_.map(size(), InvertSafely<T>{diagonal.data<T>()});
  }

  double apply_proximal(Vector& x, double t, const LoadedPenalty& penalty) override {
    backend_.reduce(
        size(),
        ApplyProximal<T>{x.data<T>(), t, penalty.weights.data<double>(), penalty.lower.data<T>(),
                         penalty.upper.data<T>(), penalty.stride},
        StoreSums{totals()});
    return first_total();
  }

  double projected_gradient_norm(const Vector& x, const Vector& g,
                                 const LoadedPenalty& penalty) override {
    return SafeNorm::from(measure(MeasureProjectedGradient<T>{
        x.data<T>(), g.data<T>(), penalty.weights.data<double>(), penalty.lower.data<T>(),
        penalty.upper.data<T>(), penalty.stride}));
  }

  void evaluate_model(const ModelRun& run, Vector& residuals, Vector& jacobian) override {
    backend_.map(run.workers, EvaluateModel<T, model_width(B::memory)>{
                                  run, size(), residuals.data<T>(), jacobian.data<T>()});
  }

  double evaluate(const LoadedProgram& program, const Vector& x, const Vector& v,
                  Vector& output) override {
    backend_.map(1, EvaluateFormula<T>{program, size(), x.data<T>(), v.data<T>(), totals(),
                                       output.data<T>()});
    return first_total();
  }

protected:
  B& backend() const { return backend_; }

private:
  /// These limit the vectors that one pass adds up, and the dot products that one wait brings back.
  static constexpr int most_terms = 6;
  static constexpr Index most_totals = 64;
  /// A search for a maximum leaves up to this many candidates to its second stage.
  static constexpr Index most_blocks = 1024;

  /// Calls body<min(count, Most)>(), for a count of 1 or more.
  template <int Most, class Body>
  static void with_count(Index count, const Body& body) {
    if constexpr (Most > 1) {
      if (count < Most) {
        with_count<Most - 1>(count, body);
        return;
      }
    }
    body.template operator()<Most>();
  }

  static Vector allocate_on(B& backend, Index bytes) {
    const auto buffer = std::make_shared<BufferOf<B, char>>(backend.template allocate<char>(bytes));
    return Vector(std::shared_ptr<void>(buffer, buffer->data()));
  }

  static FusedProduct fused(std::shared_ptr<LinearOperator<T>> spmv) {
    return [spmv = std::move(spmv)](const Vector& x, const RowUpdate& update) {
      spmv->apply_and_update(x.data<T>(), update);
    };
  }

  LoadedMatrix handle_on(std::shared_ptr<SystemMatrix<T>> loaded, const Matrix<T>& source) {
    const bool is_matrix_free = std::holds_alternative<MatrixFree<T>>(source.form());
    const bool is_sparse = !is_matrix_free && !std::holds_alternative<Dense<T>>(source.form());
    const auto to_host = [&backend = backend_, source] {
      return host_csr_of(backend.on_host(source), backend.host_threads(source));
    };
    // A second owner would make the matrix look shared with a preconditioner.
    const auto sparse_entries = [&backend = backend_, matrix = loaded.get(), to_host] {
      const std::optional<CsrMatrix> own = matrix->sparse_entries();
      return own ? *own : backend.from_host(to_host());
    };
    return {.typed = std::move(loaded),
            .is_sparse = is_sparse,
            .is_matrix_free = is_matrix_free,
            .entries = is_sparse ? product_entries(source) : size() * size(),
            .to_host = to_host,
            .sparse_entries = sparse_entries};
  }

  double* totals() const { return totals_.data<double>(); }

  /// Runs a pass with four sums, and waits for their totals over all ranks.
  template <class Pass>
  Sums<4> measure(const Pass& pass) {
    Sums<4> sums{};
    backend_.reduce(size(), pass, StoreSums{totals()});
    backend_.download(totals(), sums.value, 4);
    this->add_shares(sums.value);
    return sums;
  }

  double first_total() {
    double first = 0;
    backend_.download(totals(), &first, 1);
    return this->total_of(first);
  }

  B& backend_;
  Vector totals_;
  Vector quotients_;
};

}  // namespace thalweg::detail

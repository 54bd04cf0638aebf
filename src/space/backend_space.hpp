// Space on any back end.
#pragma once

#include <algorithm>
#include <limits>

#include "common/space_passes.hpp"
#include "distributed/distributed_matrix.hpp"
#include "space/space.hpp"
#include "space/staged_vector.hpp"

namespace thalweg::detail {

template <Backend B, class T>
class ProductMap final : public SymmetricMap {
public:
  ProductMap(B& backend, std::shared_ptr<SymmetricProduct<T>> matrix)
      : backend_(backend), matrix_(std::move(matrix)), dot_(backend.template allocate<double>(1)) {}

  double apply(const Vector& x, Vector& y) override {
    double dot = 0;
    matrix_->apply_and_dot(x.data<T>(), y.data<T>(), dot_.data());
    backend_.download(dot_.data(), &dot, 1);
    return backend_.device_comm() != nullptr ? backend_.device_comm()->comm().total(dot) : dot;
  }

private:
  B& backend_;
  std::shared_ptr<SymmetricProduct<T>> matrix_;
  typename B::template Buffer<double> dot_;
};

template <Backend B, class T>
class OperatorMap final : public LinearMap {
public:
  OperatorMap(B& backend, std::shared_ptr<Operator<T>> matrix)
      : matrix_(std::move(matrix)), product_(backend, matrix_) {}

  double apply(const Vector& x, Vector& y) override { return product_.apply(x, y); }

  void residual(const Vector& b, const Vector& x, Vector& r) override {
    matrix_->residual(b.data<T>(), x.data<T>(), r.data<T>());
  }

  Vector diagonal() const override { return Vector::borrow(matrix_->diagonal()); }

private:
  std::shared_ptr<Operator<T>> matrix_;
  ProductMap<B, T> product_;
};

/// With a link, each rank has some rows, and all have the whole of v and z.
template <Backend B, class T>
class RowOperatorMap final : public RowMap {
public:
  RowOperatorMap(B& backend, const Matrix<T>& matrix, Vector row_scale, bool intercept)
      : backend_(backend),
        matrix_(backend.make_rectangular_operator(matrix)),
        row_scale_(std::move(row_scale)),
        intercept_(intercept),
        rows_(matrix.rows()),
        columns_(matrix.columns()),
        u_u_(backend.template allocate<double>(1)) {}

  double sweep(const Vector& v, double keep, Vector& u, Vector& z) override {
    double u_u = 0;
    matrix_->sweep({v.data<T>(), row_scale_.data<T>(), keep, u.data<T>(), z.data<T>(), intercept_},
                   u_u_.data());
    backend_.download(u_u_.data(), &u_u, 1);
    if (DeviceComm* const device_comm = backend_.device_comm()) {
      device_comm->sum_vector(z.data(), columns_ + (intercept_ ? 1 : 0), sizeof(T), {&u_u, 1});
    }
    return u_u;
  }

  std::vector<double> column_squares() override {
    std::vector<double> squares = matrix_->column_squares(row_scale_.data<T>());
    if (const DeviceComm* const device_comm = backend_.device_comm()) {
      squares.resize(device_comm->comm().all(rows_ == 0 || !squares.empty()) ? columns_ : 0);
      device_comm->comm().sum(squares);
    }
    return squares;
  }

private:
  B& backend_;
  std::unique_ptr<RectangularOperator<T>> matrix_;
  Vector row_scale_;
  bool intercept_;
  Index rows_;
  Index columns_;
  typename B::template Buffer<double> u_u_;
};

template <Backend B, class T>
std::shared_ptr<Operator<T>> load_operator(B& backend, const Space& space,
                                           const Matrix<T>& matrix) {
  std::shared_ptr<Operator<T>> loaded =
      space.partition() ? std::make_unique<DistributedMatrix<B, T>>(backend, space.partition())
                        : backend.make_operator(matrix);
  loaded->assign(matrix);
  return loaded;
}

template <Backend B, class T>
class BackendSpace : public ArraySpace<T> {
public:
  BackendSpace(B& backend, Index length)
      : ArraySpace<T>(length, sizeof(T), std::numeric_limits<T>::epsilon(), B::memory),
        backend_(backend),
        totals_(backend.template allocate<double>(most_totals)) {}

  using Space::size;

  /// Runs a pass with four sums, and waits for them.
  template <class Pass>
  Sums<4> measure(const Pass& pass) {
    Sums<4> totals{};
    backend_.reduce(size(), pass, StoreSums{totals_.data()});
    backend_.download(totals_.data(), totals.value, 4);
    this->add_shares(totals.value);
    return totals;
  }

  /// The same with one sum.
  template <class Pass>
  double total(const Pass& pass) {
    backend_.reduce(size(), pass, StoreSums{totals_.data()});
    return first_total();
  }

  std::unique_ptr<LinearMap> load(const Matrix<T>& matrix) override {
    return std::make_unique<OperatorMap<B, T>>(backend_, load_operator(backend_, *this, matrix));
  }

  std::unique_ptr<RowMap> load_rows(const Matrix<T>& matrix, const Vector& row_scale,
                                    bool intercept) override {
    return std::make_unique<RowOperatorMap<B, T>>(backend_, matrix, row_scale, intercept);
  }

  Matrix<T> on_host(const Matrix<T>& matrix) override { return backend_.on_host(matrix); }

  std::unique_ptr<ArraySpace<T>> resized(Index length) override {
    return std::make_unique<BackendSpace>(backend_, length);
  }

  Vector take(VectorView<const T> view, std::string_view /*name*/) override {
    Vector copy = this->allocate();
    copy_in(backend_, view, copy.data<T>());
    return copy;
  }

  void give(const Vector& source, VectorView<T> view) override {
    // Any failure shows before the caller's array is touched.
    backend_.wait();
    copy_out(backend_, source.data<T>(), view);
  }

  Vector allocate_bytes(Index bytes) override {
    const auto buffer = std::make_shared<Buffer<char>>(backend_.template allocate<char>(bytes));
    return Vector(std::shared_ptr<void>(buffer, buffer->data()));
  }

  void upload_bytes(const void* host, void* target, Index bytes) override {
    backend_.upload(static_cast<const char*>(host), static_cast<char*>(target), bytes);
  }

  void download_bytes(const void* source, void* host, Index bytes) override {
    backend_.download(static_cast<const char*>(source), static_cast<char*>(host), bytes);
  }

  std::vector<double> read(const Vector& source) override {
    const std::vector<T> items = to_host(backend_, source.data<T>(), size());
    return {items.begin(), items.end()};
  }

  void write(std::span<const double> items, Vector& target, Index first) override {
    const std::vector<T> converted(items.begin(), items.end());
    backend_.upload(converted.data(), target.data<T>() + first, std::ssize(converted));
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
          backend_.reduce(size(), pass, StoreSums{totals_.data() + first});
        });
      }
      backend_.download(totals_.data(), products + done, count);
    }
    this->add_shares({products, others.size()});
  }

  double norm(const Vector& x) override {
    return SafeNorm::from(measure(MeasureNorm<T>{x.data<T>()}));
  }

  MoveSums compare(const Vector& old_x, const Vector& old_g, const Vector& x,
                   const Vector& g) override {
    const Sums<4> totals =
        measure(MeasureMove<T>{old_x.data<T>(), old_g.data<T>(), x.data<T>(), g.data<T>()});
    return {totals.value[0], totals.value[1], totals.value[2], totals.value[3]};
  }

  void multiply(const Vector& a, const Vector& b, Vector& target) override {
    backend_.map(size(), Multiply<T>{a.data<T>(), b.data<T>(), target.data<T>()});
  }

  void invert_safely(Vector& diagonal) override {
    backend_.map(size(), InvertSafely<T>{diagonal.data<T>()});
  }

  double apply_proximal(Vector& x, double t, const LoadedPenalty& penalty) override {
    return total(ApplyProximal<T>{x.data<T>(), t, penalty.weights.data<double>(),
                                  penalty.lower.data<T>(), penalty.upper.data<T>(),
                                  penalty.stride});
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
    backend_.map(1, EvaluateFormula<T>{program, size(), x.data<T>(), v.data<T>(), totals_.data(),
                                       output.data<T>()});
    return first_total();
  }

protected:
  B& backend() const { return backend_; }

private:
  template <class Item>
  using Buffer = typename B::template Buffer<Item>;

  /// Vectors that one pass adds up, and products that one wait brings back.
  static constexpr int most_terms = 6;
  static constexpr Index most_totals = 64;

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

  double first_total() {
    double first = 0;
    backend_.download(totals_.data(), &first, 1);
    return this->total_of(first);
  }

  B& backend_;
  Buffer<double> totals_;
};

/// Calls work(). However that ends, nothing on the caller's arrays is left running.
template <Backend B, class Work>
void run_to_the_end(B& backend, const Work& work) {
  try {
    work();
    backend.wait();
  } catch (...) {
    backend.wait();
    throw;
  }
}

}  // namespace thalweg::detail

#include "least_squares/nonlinear/residual_source.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "control/monitor.hpp"
#include "formula/program.hpp"
#include "least_squares/nonlinear/residual_differences.hpp"
#include "matrix/entries.hpp"
#include "matrix/validate.hpp"
#include "space/staging_buffer.hpp"

namespace thalweg::detail {
namespace {

/// A dense Jacobian with more columns is solved iteratively.
constexpr Index widest_factorized = 500;

/// A Jacobian in another form is made dense, by a product for each column, if it has no more
/// columns and entries than these. That costs no more than LSMR would, and QR can tell nearly
/// parallel columns apart, which LSMR cannot.
constexpr Index widest_made_dense = 32;
constexpr Index largest_made_dense = Index{1} << 24;

template <class T>
class TypedSource : public ResidualSource {
protected:
  TypedSource(ArraySpace<T>& rows, ArraySpace<T>& columns, const SourceSetup& setup)
      : ResidualSource(rows, columns, setup),
        typed_rows_(rows),
        threads_(setup.threads),
        on_host_(rows, Memory::host) {}

  std::unique_ptr<Linearization> take_jacobian(const Matrix<T>& jacobian, const Vector& r) {
    if (std::holds_alternative<Dense<T>>(jacobian.form()) &&
        jacobian.triangle() == Triangle::full && jacobian.columns() <= widest_factorized) {
      return factorize(jacobian, r);
    }
    RectangularMatrix loaded(typed_rows_, jacobian, {}, false);
    if (jacobian.columns() > widest_made_dense ||
        jacobian.rows() * jacobian.columns() > largest_made_dense) {
      return iterate_on_jacobian(rows(), columns(), std::move(loaded), r);
    }
    Vector product = rows().allocate();
    Vector unit_vector = columns().allocate();
    Vector unused = columns().allocate();
    for (Index j = 0; j < jacobian.columns(); ++j) {
      Parameters unit(jacobian.columns());
      unit[j] = 1;
      rows().fill(product, 0);
      columns().write(unit, unit_vector, 0);
      loaded.sweep(unit_vector, 0, product, unused);
      Vector column = own_column(j);
      rows().copy(product, column);
    }
    return factorize(own_matrix(), r);
  }

  /// Back-end memory for a column-major Jacobian, and that as a matrix.
  Vector& own_jacobian() {
    if (jacobian_.data() == nullptr) {
      jacobian_ = rows().allocate_bytes(rows().size() * columns().size() * Index{sizeof(T)});
    }
    return jacobian_;
  }
  Vector own_column(Index j) {
    return Vector::borrow(own_jacobian().template data<T>() + j * rows().size());
  }
  Dense<T> own_matrix() {
    return {.rows = rows().size(),
            .columns = columns().size(),
            .values = {own_jacobian().template data<T>(),
                       static_cast<std::size_t>(rows().size() * columns().size())},
            .layout = Layout::column_major,
            .memory = rows().memory()};
  }

private:
  std::unique_ptr<Linearization> factorize(const Matrix<T>& jacobian, const Vector& r) {
    const Matrix<T> dense = typed_rows_.on_host(jacobian);
    const auto& entries = std::get<Dense<T>>(dense.form());
    if (HostMatrix* const wanted = wanted_jacobian()) {
      *wanted = scaled_copy(entries);
      return nullptr;
    }
    if (!scales_jacobian()) {
      return factorize_jacobian(entries, on_host_.in(r), precision(), threads_);
    }
    HostMatrix scaled = scaled_copy(entries);
    const std::vector<T> values(scaled.data(), scaled.data() + entries.rows * entries.columns);
    return factorize_jacobian<T>({entries.rows, entries.columns, values, Layout::column_major},
                                 on_host_.in(r), precision(), threads_);
  }

  ArraySpace<T>& typed_rows_;
  int threads_;
  StagingBuffer<T> on_host_;
  Vector jacobian_;
};

template <class T>
class ModelSource final : public TypedSource<T> {
public:
  ModelSource(ArraySpace<T>& rows, ArraySpace<T>& columns, const CompiledModel& model,
              const SourceSetup& setup)
      : TypedSource<T>(rows, columns, setup),
        model_(model),
        data_(rows.memory() == Memory::host ? Vector::borrow(model.data.data())
                                            : rows.copy_of(model.data)),
        residual_code_(rows.copy_of(model.residual.code)),
        jacobian_code_(rows.copy_of(model.jacobian.code)),
        parameters_(rows.copy_of(Parameters(columns.size()))),
        spare_(rows.allocate()) {
    const Index width = model_width(rows.memory());
    const Index bytes = std::max(model.residual.registers, model.jacobian.registers) * width *
                        Index{sizeof(double)};
    const Index most = rows.memory() == Memory::host ? most_host_workers : most_register_bytes;
    workers_ = std::max<Index>(
        1, std::min({(rows.size() + width - 1) / width, most, most_register_bytes / bytes}));
    registers_ = rows.allocate_bytes(workers_ * bytes);
  }

  const CompiledModel* model() const override { return &model_; }

private:
  static constexpr Index most_host_workers = 2048;
  static constexpr Index most_register_bytes = Index{1} << 26;

  void run(const formula::Program& program, const Vector& code, const Parameters& x, Vector& r,
           Vector& jacobian) {
    Space& space = this->rows();
    space.upload_bytes(x.data(), parameters_.data(), std::ssize(x) * Index{sizeof(double)});
    const LoadedProgram loaded{code.data<Instruction>(), std::ssize(program.code),
                               registers_.data<double>()};
    space.evaluate_model({loaded, program.registers, workers_, parameters_.data<double>(),
                          std::ssize(x), data_.data<double>()},
                         r, jacobian);
  }

  /// Most trials are accepted, and the Jacobian shares most of its work with the residuals. So it
  /// is found at once, unless an iterative solve still needs the last one.
  void compute(const Parameters& x, Vector& r) override {
    if (std::ssize(x) > widest_factorized) {
      run(model_.residual, residual_code_, x, r, r);
    } else {
      find_jacobian(x, r);
    }
  }

  void find_jacobian(const Parameters& x, Vector& r) {
    run(model_.jacobian, jacobian_code_, x, r, this->own_jacobian());
    jacobian_at_ = x;
  }

  std::unique_ptr<Linearization> differentiate(const Parameters& x, const Vector& r) override {
    if (x != jacobian_at_) {
      find_jacobian(x, spare_);
    }
    return this->take_jacobian(this->own_matrix(), r);
  }

  const CompiledModel& model_;
  Vector data_;
  Vector residual_code_;
  Vector jacobian_code_;
  Vector parameters_;
  Parameters jacobian_at_;
  Vector spare_;
  Vector registers_;
  Index workers_ = 1;
};

template <class T>
class CallbackSource final : public TypedSource<T> {
public:
  CallbackSource(ArraySpace<T>& rows, ArraySpace<T>& columns, const Residuals<T>& given,
                 const SourceSetup& setup)
      : TypedSource<T>(rows, columns, setup),
        given_(given),
        x_staging_(columns, given.memory),
        r_staging_(rows, given.memory),
        x_(columns.allocate()),
        jacobian_x_(columns.allocate()),
        differences_(given.jacobian ? nullptr : std::make_unique<DifferenceJacobian>(*this)) {}

  DifferenceJacobian* differences() const override { return differences_.get(); }

private:
  void compute(const Parameters& x, Vector& r) override {
    this->columns().write(x, x_, 0);
    given_.evaluate(x_staging_.in(x_), r_staging_.out(r));
    r_staging_.collect(r);
  }

  std::unique_ptr<Linearization> differentiate(const Parameters& x, const Vector& r) override {
    if (differences_) {
      differences_->take(x, r, [this](Index j) { return this->own_column(j); });
      return this->take_jacobian(this->own_matrix(), r);
    }
    this->columns().write(x, jacobian_x_, 0);
    const Matrix<T> jacobian = given_.jacobian(x_staging_.in(jacobian_x_, 1));
    this->rows().check_callers_work();
    check_rectangular(jacobian, "the Jacobian");
    if (jacobian.rows() != given_.count || jacobian.columns() != std::ssize(x)) {
      throw InvalidInput(
          fmt::format("the Jacobian is {} x {}, but there are {} residuals and {} parameters",
                      jacobian.rows(), jacobian.columns(), given_.count, x.size()));
    }
    if (jacobian.memory() == Memory::device && this->rows().memory() == Memory::host) {
      throw InvalidInput("the Jacobian is in device memory, but the fit is on the CPU");
    }
    return this->take_jacobian(jacobian, r);
  }

  const Residuals<T>& given_;
  StagingBuffer<T> x_staging_;
  StagingBuffer<T> r_staging_;
  Vector x_;
  /// A matrix-free Jacobian may keep its span, so trials leave this one alone.
  Vector jacobian_x_;
  std::unique_ptr<DifferenceJacobian> differences_;
};

}  // namespace

double ResidualSource::sample(const Parameters& x, Vector& r) {
  count_evaluation(evaluations_, max_evaluations_);
  compute(x, r);
  if (!row_scales_.empty()) {
    rows_.multiply(r, loaded_scales_, r);
  }
  return rows_.norm(r);
}

double ResidualSource::evaluate(const Parameters& x, Vector& r) {
  const double norm = sample(x, r);
  // Only a run that is cut short needs the best point, and any other is spared the copy.
  if (max_evaluations_ && row_scales_.empty() && norm < best_.norm) {
    best_ = {x, norm};
  }
  return norm;
}

void ResidualSource::heed_time_limit() const {
  if (const StoppingTest fired = time_limit_.check(); fired != StoppingTest::none) {
    throw OutOfTime(fired);
  }
}

std::unique_ptr<Linearization> ResidualSource::linearize(const Parameters& x, const Vector& r) {
  auto linear = differentiate(x, r);
  ++evaluations_.gradients;
  const bool is_finite =
      std::isfinite(norm_of(linear->norms())) && std::isfinite(norm_of(linear->gradient()));
  return is_finite ? std::move(linear) : nullptr;
}

HostMatrix ResidualSource::dense_jacobian(const Parameters& x, const Vector& r) {
  HostMatrix jacobian;
  wanted_jacobian_ = &jacobian;
  try {
    differentiate(x, r);
  } catch (...) {
    wanted_jacobian_ = nullptr;
    throw;
  }
  wanted_jacobian_ = nullptr;
  ++evaluations_.gradients;
  return jacobian;
}

void ResidualSource::scale_rows(std::vector<double> scales) {
  loaded_scales_ = scales.empty() ? Vector() : rows_.make(scales);
  row_scales_ = std::move(scales);
  if (differences() != nullptr) {
    differences()->restart();
  }
}

template <class T>
HostMatrix ResidualSource::scaled_copy(const Dense<T>& jacobian) const {
  const bool by_rows = jacobian.layout == Layout::row_major;
  const bool is_scaled = scales_jacobian();
  const Index pitch = line_pitch(jacobian);
  HostMatrix copy(jacobian.rows, jacobian.columns);
  for (Index j = 0; j < jacobian.columns; ++j) {
    for (Index i = 0; i < jacobian.rows; ++i) {
      copy(i, j) = jacobian.values[by_rows ? i * pitch + j : j * pitch + i] *
                   (is_scaled ? row_scales_[i] : 1);
    }
  }
  return copy;
}

double ResidualSource::precision() const {
  return differences() != nullptr ? differences()->precision() : columns_.epsilon();
}

template <class T>
std::unique_ptr<ResidualSource> make_residual_source(ArraySpace<T>& rows, ArraySpace<T>& columns,
                                                     const Residuals<T>& residuals,
                                                     const SourceSetup& setup) {
  if (residuals.model) {
    return std::make_unique<ModelSource<T>>(rows, columns, CompiledModel::of(*residuals.model),
                                            setup);
  }
  return std::make_unique<CallbackSource<T>>(rows, columns, residuals, setup);
}

template std::unique_ptr<ResidualSource> make_residual_source(ArraySpace<float>&,
                                                              ArraySpace<float>&,
                                                              const Residuals<float>&,
                                                              const SourceSetup&);
template std::unique_ptr<ResidualSource> make_residual_source(ArraySpace<double>&,
                                                              ArraySpace<double>&,
                                                              const Residuals<double>&,
                                                              const SourceSetup&);

}  // namespace thalweg::detail

#include "least_squares/nonlinear/residual_source.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "formula/program.hpp"
#include "matrix/validate.hpp"
#include "optimize/objectives/difference_step.hpp"
#include "space/staging_buffer.hpp"

namespace thalweg::detail {
namespace {

/// A dense Jacobian with more columns is solved iteratively.
constexpr Index widest_factorized = 500;

template <class T>
class TypedSource : public ResidualSource {
protected:
  TypedSource(ArraySpace<T>& rows, ArraySpace<T>& columns, int threads)
      : ResidualSource(rows, columns),
        typed_rows_(rows),
        threads_(threads),
        on_host_(rows, Memory::host) {}

  std::unique_ptr<Linearization> take_jacobian(const Matrix<T>& jacobian, const Vector& r) {
    if (std::holds_alternative<Dense<T>>(jacobian.form()) &&
        jacobian.triangle() == Triangle::full && jacobian.columns() <= widest_factorized) {
      const Matrix<T> dense = typed_rows_.on_host(jacobian);
      return factorize_jacobian(std::get<Dense<T>>(dense.form()), on_host_.in(r), precision(),
                                threads_);
    }
    return iterate_on_jacobian(rows(), columns(), {typed_rows_, jacobian, {}, false}, r);
  }

  /// Back-end memory for a column-major Jacobian, and that as a matrix.
  Vector& own_jacobian() {
    if (jacobian_.data() == nullptr) {
      jacobian_ = rows().allocate_bytes(rows().size() * columns().size() * Index{sizeof(T)});
    }
    return jacobian_;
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
  ArraySpace<T>& typed_rows_;
  int threads_;
  StagingBuffer<T> on_host_;
  Vector jacobian_;
};

template <class T>
class ModelSource final : public TypedSource<T> {
public:
  ModelSource(ArraySpace<T>& rows, ArraySpace<T>& columns, const CompiledModel& model, int threads)
      : TypedSource<T>(rows, columns, threads),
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
                 int threads)
      : TypedSource<T>(rows, columns, threads),
        given_(given),
        x_staging_(columns, given.memory),
        r_staging_(rows, given.memory),
        x_(columns.allocate()),
        jacobian_x_(columns.allocate()) {}

  double precision() const override {
    return std::pow(this->rows().epsilon(), given_.jacobian ? 1 : 2.0 / 3);
  }

private:
  struct Quotient {
    Vector column;
    double step = 0;
    double change = 0;

    bool is_finite() const { return std::isfinite(change); }
  };

  void compute(const Parameters& x, Vector& r) override {
    this->columns().write(x, x_, 0);
    given_.evaluate(x_staging_.in(x_), r_staging_.out(r));
    r_staging_.collect(r);
  }

  std::unique_ptr<Linearization> differentiate(const Parameters& x, const Vector& r) override {
    if (!given_.jacobian) {
      return by_differences(x, r);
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

  /// Takes a central difference, or a one-sided one where the other side is outside the domain.
  Quotient central(Parameters x, Index j, const Vector& r, double step) {
    Space& space = this->rows();
    const double middle = x[j];
    std::array<Vector, 2> values;
    std::array<double, 2> places{};
    for (int side = 0; side < 2; ++side) {
      x[j] = places[side] = space.rounded(side == 0 ? middle - step : middle + step);
      values[side] = space.allocate();
      if (!std::isfinite(this->evaluate(x, values[side]))) {
        space.copy(r, values[side]);
        places[side] = middle;
      }
    }
    const double width = places[1] - places[0];
    space.assign(values[0], {{1, values[1]}, {-1, values[0]}});
    space.assign(values[0], {{1 / width, values[0]}});
    return {values[0], step, space.norm(values[0]) * width / 2};
  }

  std::unique_ptr<Linearization> by_differences(const Parameters& x, const Vector& r) {
    Space& space = this->rows();
    // Near a good fit, the rounding is that of the model's terms, which the last Jacobian showed.
    const double size = std::max(space.norm(r), model_size_);
    model_size_ = 0;
    for (Index j = 0; j < std::ssize(x); ++j) {
      const Quotient best = with_best_step(x[j], size, space.epsilon(),
                                           [&](double step) { return central(x, j, r, step); });
      Vector column = Vector::borrow(this->own_jacobian().template data<T>() + j * space.size());
      space.copy(best.column, column);
      model_size_ = std::max(model_size_, best.change / best.step * std::abs(x[j]));
    }
    return this->take_jacobian(this->own_matrix(), r);
  }

  const Residuals<T>& given_;
  StagingBuffer<T> x_staging_;
  StagingBuffer<T> r_staging_;
  Vector x_;
  /// A matrix-free Jacobian may keep its span, so trials leave this one alone.
  Vector jacobian_x_;
  double model_size_ = 0;
};

}  // namespace

template <class T>
std::unique_ptr<ResidualSource> make_residual_source(ArraySpace<T>& rows, ArraySpace<T>& columns,
                                                     const Residuals<T>& residuals, int threads) {
  if (residuals.model) {
    return std::make_unique<ModelSource<T>>(rows, columns, CompiledModel::of(*residuals.model),
                                            threads);
  }
  return std::make_unique<CallbackSource<T>>(rows, columns, residuals, threads);
}

template std::unique_ptr<ResidualSource> make_residual_source(ArraySpace<float>&,
                                                              ArraySpace<float>&,
                                                              const Residuals<float>&, int);
template std::unique_ptr<ResidualSource> make_residual_source(ArraySpace<double>&,
                                                              ArraySpace<double>&,
                                                              const Residuals<double>&, int);

}  // namespace thalweg::detail

#include "space/loaded_matrix.hpp"

namespace thalweg::detail {
namespace {

/// Returns wrap(the operator that works on the vectors of `space`).
template <class Wrap>
auto with_operator_in(LoadedMatrix& matrix, const Space& space, const Wrap& wrap) {
  using Single = std::shared_ptr<LinearOperator<float>>;
  if (std::holds_alternative<std::shared_ptr<SystemMatrix<float>>>(matrix.typed)) {
    return wrap(Single(matrix.as<float>()));
  }
  if (space.is_single()) {
    return wrap(matrix.in_single());
  }
  return wrap(std::shared_ptr<LinearOperator<double>>(matrix.as<double>()));
}

}  // namespace

void LoadedMatrix::apply(const Vector& x, Vector& y) const {
  std::visit(
      [&]<class T>(const std::shared_ptr<SystemMatrix<T>>& matrix) {
        matrix->apply(x.data<T>(), y.data<T>());
      },
      typed);
}

void LoadedMatrix::residual(const Vector& b, const Vector& x, Vector& r) const {
  std::visit(
      [&]<class T>(const std::shared_ptr<SystemMatrix<T>>& matrix) {
        matrix->residual(b.data<T>(), x.data<T>(), r.data<T>());
      },
      typed);
}

bool LoadedMatrix::magnitudes(const Vector& b, const Vector& x, Vector& m) const {
  return std::visit(
      [&]<class T>(const std::shared_ptr<SystemMatrix<T>>& matrix) {
        return matrix->magnitudes(b.data<T>(), x.data<T>(), m.data<T>());
      },
      typed);
}

Vector LoadedMatrix::diagonal() const {
  if (estimated_diagonal.data() != nullptr) {
    return estimated_diagonal;
  }
  return std::visit([](const auto& matrix) { return Vector::borrow(matrix->diagonal()); }, typed);
}

const std::shared_ptr<LinearOperator<float>>& LoadedMatrix::in_single() {
  rounded = rounded ? rounded : as<double>()->in_single();
  return rounded;
}

VectorMap LoadedMatrix::product_in(const Space& space) {
  return with_operator_in(*this, space, [](auto linear) { return map_of(std::move(linear)); });
}

FusedProduct LoadedMatrix::fused_product_in(Space& space) {
  const auto fuse = [&space]<class T>(const std::shared_ptr<LinearOperator<T>>& linear) {
    return FusedProduct([&space, linear](const Vector& x, const RowUpdate& update) {
      if (!linear->apply_and_update(x.data<T>(), update)) {
        linear->apply(x.data<T>(), static_cast<T*>(update.y));
        space.update_in_place(x, update);
      }
    });
  };
  return with_operator_in(*this, space, fuse);
}

void LoadedMatrix::release_entries() const {
  std::visit([](const auto& matrix) { matrix->release_entries(); }, typed);
}

bool LoadedMatrix::is_shared() const {
  return std::visit([](const auto& matrix) { return matrix.use_count() > 1; }, typed);
}

double RectangularMatrix::sweep(const Vector& v, double keep, Vector& u, Vector& z) {
  const auto sweep_typed = [&]<class T>(const std::unique_ptr<RectangularOperator<T>>& matrix) {
    matrix->sweep({v.data<T>(), row_scale_.data<T>(), keep, u.data<T>(), z.data<T>(), intercept_},
                  u_u_.data<double>());
  };
  std::visit(sweep_typed, typed_);
  double u_u = 0;
  space_.download_bytes(u_u_.data(), &u_u, sizeof u_u);
  if (DeviceComm* const comm = space_.device_comm()) {
    comm->sum_vector(z.data(), columns_ + (intercept_ ? 1 : 0), space_.item_bytes(), {&u_u, 1});
  }
  return u_u;
}

std::vector<double> RectangularMatrix::column_squares() {
  const auto squares_typed = [&]<class T>(const std::unique_ptr<RectangularOperator<T>>& matrix) {
    return matrix->column_squares(row_scale_.data<T>());
  };
  std::vector<double> squares = std::visit(squares_typed, typed_);
  if (const DeviceComm* const device_comm = space_.device_comm()) {
    Comm& comm = device_comm->comm();
    squares.resize(comm.all(space_.size() == 0 || !squares.empty()) ? columns_ : 0);
    comm.sum(squares);
  }
  return squares;
}

}  // namespace thalweg::detail

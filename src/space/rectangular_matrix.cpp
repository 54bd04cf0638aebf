#include "space/rectangular_matrix.hpp"

namespace thalweg::detail {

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

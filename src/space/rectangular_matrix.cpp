#include "space/rectangular_matrix.hpp"

#include "space/host_items.hpp"

namespace thalweg::detail {

void RectangularMatrix::sweep_locally(const Vector& v, double keep, Vector& u, Vector& z) {
  const auto sweep_typed = [&]<class T>(const std::unique_ptr<RectangularOperator<T>>& matrix) {
    matrix->sweep({v.data<T>(), row_scale_.data<T>(), keep, u.data<T>(), z.data<T>(), intercept_},
                  u_u_.data<double>());
  };
  std::visit(sweep_typed, typed_);
}

double RectangularMatrix::sweep(const std::optional<Vector>& v, double keep, Vector& u, Vector& z) {
  if (halo_) {
    sweep_locally(v ? halo_->with_ghosts(*v) : Vector(), keep, u, halo_->partial_sums());
    halo_->add_up(z);
  } else {
    sweep_locally(v.value_or(Vector()), keep, u, z);
  }
  double u_u = 0;
  space_.download_bytes(u_u_.data(), &u_u, sizeof u_u);
  if (halo_) {
    return space_.total_of(u_u);
  }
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
  if (!space_.partition()) {
    return squares;
  }
  if (!on_all_ranks(space_, space_.size() == 0 || std::ssize(squares) == columns_)) {
    return {};
  }
  squares.resize(columns_);
  return column_totals(std::move(squares));
}

std::vector<double> RectangularMatrix::column_totals(std::vector<double> shares) const {
  if (!halo_) {
    space_.add_shares(shares);
    return shares;
  }
  const IndexMap& map = halo_->map();
  shares.resize(map.size());
  std::vector<double> totals = halo_->added_up(shares);
  if (intercept_ && map.own_range().contains(map.total() - 1)) {
    totals.pop_back();
  }
  return totals;
}

}  // namespace thalweg::detail

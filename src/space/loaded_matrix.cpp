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

std::optional<DenseEntries> LoadedMatrix::dense_entries() const {
  return std::visit([](const auto& matrix) { return matrix->dense_entries(); }, typed);
}

double LoadedMatrix::regular_share() const {
  return std::visit([](const auto& matrix) { return matrix->regular_share(); }, typed);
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

}  // namespace thalweg::detail

#include "solve/structure/loaded_system.hpp"

#include <array>

#include "solve/structure/constraints.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {
namespace {

constexpr Index largest_cheap_dense_order = 256;

/// Returns the items of a vector, which are put in `copy` unless they are on the host already.
template <class T>
std::span<const T> on_host(ArraySpace<T>& space, const Vector& vector, std::vector<T>& copy) {
  if (space.memory() == Memory::host) {
    return {vector.data<T>(), static_cast<std::size_t>(space.size())};
  }
  copy.resize(space.size());
  space.copy_out(vector, copy);
  return copy;
}

template <class T>
LoadedSystem with_analysis(ArraySpace<T>& space, LoadedMatrix loaded, const Matrix<T>& source) {
  LoadedSystem system{std::move(loaded)};
  if (!system.matrix.is_matrix_free) {
    system.analyse = [&space, source, columns = system.matrix.columns](
                         const Vector& diagonal, const Vector& sums, double zero_share,
                         double positive_share) {
      std::array<std::vector<T>, 2> copies;
      const RowNumbers<T> rows{on_host(space, diagonal, copies[0]), on_host(space, sums, copies[1]),
                               zero_share, positive_share};
      return analyse_graph(RowGraph<T>(space.on_host(source), columns, space.host_threads(source)),
                           rows, space);
    };
    // Ranks must decide alike, and have split their rows on the host in any case.
    system.is_cheap_to_analyse =
        space.partition() ||
        (source.memory() == Memory::host &&
         (system.matrix.is_sparse || source.rows() <= largest_cheap_dense_order));
  }
  return system;
}

/// Returns nothing if the matrix has no constraint that needs it.
template <class T>
std::optional<LoadedSystem> load_eliminated(ArraySpace<T>& space, const Matrix<T>& matrix) {
  std::optional<Elimination<T>> found = eliminate_constraints(
      space.on_host(matrix), space.partition(), space.index_maps(), space.host_threads(matrix));
  if (!found) {
    return std::nullopt;
  }
  std::vector<double> is_free(space.size());
  std::ranges::transform(found->inverse_diagonal, is_free.begin(),
                         [](double inverse) { return inverse == 0 ? 1 : 0; });
  const auto total = [&](Index own) {
    return static_cast<Index>(space.total_of(static_cast<double>(own)));
  };
  const Index count = total(std::ranges::count(is_free, 0));
  const Index empty_count = total(std::ssize(found->empty_rows));
  std::vector<double> is_used(space.size(), 1);
  for (const Index i : found->empty_rows) {
    is_free[i] = is_used[i] = 0;
  }
  LoadedSystem system =
      with_analysis(space, space.load(found->symmetric, nullptr), found->symmetric);
  system.constraints = LoadedConstraints{
      found->couplings ? std::optional(load_for_products(space, *found->couplings)) : std::nullopt,
      space.make(found->inverse_diagonal),
      space.make(is_free),
      space.make(is_used),
      std::move(found->empty_rows),
      count,
      empty_count};
  return system;
}

/// Whether a matrix that has passed for symmetric may have constraints all the same. An empty row
/// shows on the diagonal. A huge diagonal entry makes its row's missing couplings look like
/// rounding.
bool may_hide_constraints(Space& space, const LoadedMatrix& matrix, bool is_triangle) {
  const Vector diagonal = matrix.diagonal();
  return space.size() > 0 && (space.measure_diagonal(diagonal).value[0] > 0 ||
                              (!is_triangle && spread_of(space, diagonal) * space.epsilon() > 1));
}

}  // namespace

template <class T>
LoadedSystem load_system(ArraySpace<T>& space, const Matrix<T>& matrix,
                         const LoadedMatrix* earlier) {
  const auto load_as_given = [&] {
    return with_analysis(space, space.load(matrix, earlier), matrix);
  };
  if (std::holds_alternative<MatrixFree<T>>(matrix.form())) {
    return load_as_given();
  }
  // The search for constraints comes first where it is cheap. Over ranks it must, since a rank
  // cannot recover from an exception alone.
  const bool is_triangle = matrix.triangle() != Triangle::full;
  if (space.partition() || (matrix.memory() == Memory::host && !is_triangle)) {
    std::optional<LoadedSystem> eliminated = load_eliminated(space, matrix);
    return eliminated ? std::move(*eliminated) : load_as_given();
  }

  LoadedSystem as_given;
  try {
    as_given = load_as_given();
  } catch (const InvalidInput&) {
    if (auto eliminated = is_triangle ? std::nullopt : load_eliminated(space, matrix)) {
      return std::move(*eliminated);
    }
    throw;
  }
  return may_hide_constraints(space, as_given.matrix, is_triangle)
             ? load_eliminated(space, matrix).value_or(as_given)
             : as_given;
}

double spread_of(Space& space, const Vector& diagonal) {
  const double largest = space.largest_quotient(diagonal, {});
  return largest * space.largest_quotient({}, diagonal);
}

template LoadedSystem load_system(ArraySpace<float>&, const Matrix<float>&, const LoadedMatrix*);
template LoadedSystem load_system(ArraySpace<double>&, const Matrix<double>&, const LoadedMatrix*);

}  // namespace thalweg::detail

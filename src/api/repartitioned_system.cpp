#include "api/repartitioned_system.hpp"

#include <fmt/core.h>

#include <cmath>

#include "api/mesh_options.hpp"
#include "distributed/repartition/new_order.hpp"
#include "precond/mesh_hints.hpp"

namespace thalweg::detail {
namespace repartition {

/// Where the rows go, and what is kept of the nodes that decided it.
struct Placing {
  std::shared_ptr<const RowPermutation> permutation;
  std::vector<Index> position_of_row;
  std::uint64_t nodes_fingerprint;
};

namespace {

Placing find_placing(const Pattern& pattern, const Options& options, const Partition& rows,
                     GraphPartitioner& partitioner) {
  MeshNodes nodes = find_mesh_nodes(options, pattern, rows);
  return {std::make_shared<const RowPermutation>(
              find_new_order(pattern, nodes.leaders, rows, partitioner)),
          std::move(nodes.position_of_row), fingerprint_of_nodes(options)};
}

struct Quality {
  /// The items that all ranks receive in a halo exchange.
  double ghosts;
  /// The entries on the fullest rank, divided by the mean.
  double imbalance;
};

Quality quality_of(const Pattern& pattern, const Partition& rows) {
  Comm& comm = *rows.comm;
  const auto entries = static_cast<double>(pattern.items.size());
  const double mean = comm.total(entries) / comm.count();
  const double most = comm.largest(entries);
  return {comm.total(static_cast<double>(ghosts_among(pattern.items, rows).size())),
          mean > 0 ? most / mean : 1};
}

std::string describe_change(Quality before, Quality after) {
  return fmt::format(
      "the rows were repartitioned by PT-Scotch, which took the ghosts of all ranks from {:.0f} to "
      "{:.0f}, and the entries of the fullest rank from {:.2f} to {:.2f} times the mean",
      before.ghosts, after.ghosts, before.imbalance, after.imbalance);
}

/// Returns an operator for the new order, which calls the caller's in the old one.
template <class T>
MatrixFree<T> permuted_operator(const MatrixFree<T>& given,
                                const std::shared_ptr<const RowPermutation>& permutation) {
  if (given.memory == Memory::device) {
    throw InvalidInput(
        "with repartition, a matrix-free preconditioner must work in host memory; give it as a "
        "stored matrix, or partition the rows yourself");
  }
  const Index rows = permutation->new_partition()->own().size();
  return {rows, rows,
          [apply = given.apply, permutation](std::span<const T> x, std::span<T> y, Stream stream) {
            const std::vector<T> old_x = permutation->to_old_order(x);
            std::vector<T> old_y(old_x.size());
            apply(old_x, old_y, stream);
            std::ranges::copy(permutation->to_new_order<T>(old_y), y.begin());
          }};
}

/// Progress::x() is not collective, so every rank moves the iterate back before its callback runs.
Callback in_old_order(Callback callback, const RowPermutation& permutation) {
  return [callback = std::move(callback), &permutation](const Progress& moved) {
    const std::vector<double> x = permutation.to_old_order<double>(moved.x());
    Progress progress = moved;
    progress.x = [&x] { return std::vector(x); };
    return callback(progress);
  };
}

/// Copies between a host vector and an array of the caller's, which the host reaches directly
/// unless it is in the memory of the solver's back end.
template <class T>
void copy_vector(ArraySpace<T>& solvers, VectorView<const T> source, VectorView<T> target) {
  if (source.size() > 0 &&
      (source.memory() == solvers.memory() || target.memory() == solvers.memory())) {
    const auto space = solvers.resized(source.size());
    Vector staged = space->allocate();
    run_and_wait(*space, [&] {
      space->copy_in(source, staged);
      space->copy_out(staged, target);
    });
    return;
  }
  for (Index i = 0; i < source.size(); ++i) {
    target[i] = source[i];
  }
}

}  // namespace
}  // namespace repartition

using namespace repartition;

template <class T>
RepartitionedSystem<T>::RepartitionedSystem(SystemRows<T> given, const Options& options,
                                            Device device, const RepartitionedSystem* earlier,
                                            std::optional<Reuse> reuse)
    : given_(std::move(given)), options_(options), device_(device) {
  Comm& comm = *given_.partition->comm;
  options_.coordinates = coordinates_of(options, given_.matrix.rows(), given_.partition.get());
  if (earlier != nullptr) {
    moved_ = earlier->moved_;
    partitioner_ = earlier->partitioner_;
    placing_ = earlier->placing_;
    matrix_permutation_ = earlier->matrix_permutation_;
    note_ = earlier->note_;
  } else {
    partitioner_ = scotch_plugin().open(options.communicator.value_or(Communicator{}), comm);
  }
  const bool has_same_nodes =
      comm.all(placing_ && placing_->nodes_fingerprint == fingerprint_of_nodes(options_));
  if (reuse || !has_same_nodes) {
    move_matrix(reuse, has_same_nodes);
  }
  options_ = permuted_options(options_, placing_->position_of_row, *placing_->permutation);
}

template <class T>
void RepartitionedSystem<T>::move_matrix(std::optional<Reuse> reuse, bool has_same_nodes) {
  const Partition& old = *given_.partition;
  const GlobalRows<T> rows = checked_global_rows(on_host(given_.matrix), old.own().first);
  const bool has_same_pattern =
      has_same_nodes && old.comm->all(matrix_permutation_->has_pattern(rows.pattern));
  if (!has_same_pattern && !(has_same_nodes && reuse == Reuse::preconditioner)) {
    placing_ =
        std::make_shared<const Placing>(find_placing(rows.pattern, options_, old, *partitioner_));
    moved_.partition = placing_->permutation->new_partition();
    if (old.comm->any(given_.custom_preconditioner.has_value())) {
      if (!given_.custom_preconditioner) {
        throw InvalidInput("with repartition, every rank must give the preconditioner, or none");
      }
      moved_.custom_preconditioner = moved_preconditioner(*given_.custom_preconditioner);
    }
  }
  if (!has_same_pattern) {
    matrix_permutation_ =
        std::make_shared<const MatrixPermutation>(placing_->permutation, rows.pattern);
    const Quality before = quality_of(rows.pattern, old);
    note_ =
        describe_change(before, quality_of(matrix_permutation_->new_pattern(), *moved_.partition));
  }
  moved_.matrix = matrix_permutation_->applied_to(rows);
}

template <class T>
Matrix<T> RepartitionedSystem<T>::moved_preconditioner(const Matrix<T>& given) const {
  const Partition& old = *given_.partition;
  const auto* const matrix_free = std::get_if<MatrixFree<T>>(&given.form());
  if (old.comm->any(matrix_free != nullptr)) {
    if (matrix_free == nullptr) {
      throw InvalidInput("the preconditioner must be matrix-free on all ranks, or on none");
    }
    return permuted_operator(*matrix_free, placing_->permutation);
  }
  const GlobalRows<T> rows = checked_global_rows(on_host(given), old.own().first);
  return MatrixPermutation(placing_->permutation, rows.pattern).applied_to(rows);
}

template <class T>
Matrix<T> RepartitionedSystem<T>::on_host(const Matrix<T>& matrix) const {
  Matrix<T> copy = matrix;
  if (matrix.memory() == Memory::device) {
    with_space<T>({.size = matrix.rows(), .stream = options_.stream}, {device_},
                  [&](ArraySpace<T>& space) { copy = space.on_host(matrix); });
  }
  return copy;
}

template <class T>
void RepartitionedSystem<T>::load(const CollectiveCall& collective,
                                  const std::function<void()>& load,
                                  const std::function<void()>& clean_up) const {
  std::exception_ptr failure;
  bool is_refusal = false;
  try {
    collective.run(load, clean_up);
    return;
  } catch (const InvalidInput&) {
    failure = std::current_exception();
    is_refusal = true;
  } catch (...) {
    failure = std::current_exception();
  }
  if (!collective.any(!is_refusal)) {
    // The rows as they were given have the same fault, and loading them names it by their numbers.
    SystemSetup<T> setup;
    setup.matrix = on_host(given_.matrix);
    setup.threads = collective.threads(options_.threads);
    setup.partition = given_.partition;
    if (const auto& custom = given_.custom_preconditioner) {
      setup.custom_preconditioner = on_host(*custom);
    }
    make_solver(setup, Device::cpu());
    collective.agree();
  }
  std::rethrow_exception(failure);
}

template <class T>
Result RepartitionedSystem<T>::solve(LinearSolver<T>& solver, VectorView<const T> b,
                                     VectorView<T> x, const ResolvedOptions& options) const {
  const std::vector<T> moved_b = moved_in(solver, b, "b");
  std::vector<T> moved_x = moved_in(solver, x, "x");
  ResolvedOptions moved_options = options;
  if (options.given.callback) {
    moved_options.given.callback = in_old_order(options.given.callback, *placing_->permutation);
  }
  Result result = solver.solve(moved_b, moved_x, moved_options);
  if (const auto& bad = solver.workspace().bad_diagonal()) {
    result.message = bad_diagonal_message(*bad);
  }
  result.notes.insert(result.notes.begin(), note_);
  move_out(solver, moved_x, x);
  return result;
}

template <class T>
double RepartitionedSystem<T>::apply_preconditioner(LinearSolver<T>& solver, VectorView<const T> r,
                                                    VectorView<T> z,
                                                    const ResolvedOptions& options) const {
  if (const auto& bad = solver.workspace().bad_diagonal()) {
    throw InvalidInput(bad_diagonal_message(*bad));
  }
  solver.executor().space().check_placement(z, "z");
  std::vector<T> moved = moved_in(solver, r, "r");
  const double seconds = solver.apply_preconditioner(moved, moved, options);
  move_out(solver, moved, z);
  return seconds;
}

template <class T>
std::vector<T> RepartitionedSystem<T>::moved_in(LinearSolver<T>& solver, VectorView<const T> vector,
                                                std::string_view name) const {
  ArraySpace<T>& space = solver.executor().space();
  space.check_placement(vector, name);
  std::vector<T> items(vector.size());
  copy_vector<T>(space, vector, items);
  const auto bad = std::ranges::find_if(items, [](T item) { return !std::isfinite(item); });
  if (bad != items.end()) {
    throw InvalidInput(fmt::format("item {} (counting from 1) of {} is {}; it must be finite",
                                   given_.partition->own().first + (bad - items.begin()) + 1, name,
                                   *bad));
  }
  return placing_->permutation->template to_new_order<T>(items);
}

template <class T>
void RepartitionedSystem<T>::move_out(LinearSolver<T>& solver, std::span<const T> moved,
                                      VectorView<T> vector) const {
  copy_vector<T>(solver.executor().space(), placing_->permutation->to_old_order(moved), vector);
}

template <class T>
std::string RepartitionedSystem<T>::bad_diagonal_message(const BadDiagonal& moved) const {
  const auto& [row, value] = moved;
  return non_positive_diagonal({placing_->permutation->old_number_of(row), value}).message;
}

template class RepartitionedSystem<float>;
template class RepartitionedSystem<double>;

}  // namespace thalweg::detail

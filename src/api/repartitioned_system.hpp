// A linear system whose rows have been moved between the ranks for Options::repartition. It stands
// between the caller, who sees only the old order, and a LinearSolver, which sees only the new one.
#pragma once

#include "api/collective_call.hpp"
#include "thalweg/solve.hpp"

namespace thalweg::detail {

/// A rank's rows of a system's matrices. The partition is null for a single process.
template <class T>
struct SystemRows {
  Matrix<T> matrix;
  std::optional<Matrix<T>> custom_preconditioner;
  std::shared_ptr<const Partition> partition;
};

namespace repartition {
class GraphPartitioner;
class MatrixPermutation;
struct Placing;
}  // namespace repartition

/// The constructor and all functions that are not accessors are collective.
template <class T>
class RepartitionedSystem {
public:
  /// Repartitions a stored matrix whose shape has been checked, under options on which the ranks
  /// agree. `device` is the one that holds any arrays in device memory.
  ///
  /// `earlier` may be null. Its partition is kept if the options describe the same nodes, and if
  /// the pattern is the same or the preconditioner is to be kept. Without `reuse`, the matrix is
  /// the one that `earlier` was given.
  RepartitionedSystem(SystemRows<T> given, const Options& options, Device device,
                      const RepartitionedSystem* earlier, std::optional<Reuse> reuse);

  /// The system and the options in the new order.
  const SystemRows<T>& rows() const { return moved_; }
  const Options& options() const { return options_; }

  /// Calls load(), which gives the new rows to a solver, as CollectiveCall::run() does. If they are
  /// refused, the error names the rows by the caller's numbers.
  void load(const CollectiveCall& collective, const std::function<void()>& load,
            const std::function<void()>& clean_up) const;

  /// These do what LinearSolver's functions do, for vectors in the caller's order.
  Result solve(LinearSolver<T>& solver, VectorView<const T> b, VectorView<T> x,
               const ResolvedOptions& options) const;
  double apply_preconditioner(LinearSolver<T>& solver, VectorView<const T> r, VectorView<T> z,
                              const ResolvedOptions& options) const;

private:
  Matrix<T> on_host(const Matrix<T>& matrix) const;
  void move_matrix(std::optional<Reuse> reuse, bool has_same_nodes);
  Matrix<T> moved_preconditioner(const Matrix<T>& given) const;
  std::vector<T> moved_in(LinearSolver<T>& solver, VectorView<const T> vector,
                          std::string_view name) const;
  void move_out(LinearSolver<T>& solver, std::span<const T> moved, VectorView<T> vector) const;
  std::string bad_diagonal_message(const BadDiagonal& moved) const;

  SystemRows<T> given_;
  SystemRows<T> moved_;
  Options options_;
  Device device_;
  std::shared_ptr<repartition::GraphPartitioner> partitioner_;
  std::shared_ptr<const repartition::Placing> placing_;
  std::shared_ptr<const repartition::MatrixPermutation> matrix_permutation_;
  std::string note_;
};

extern template class RepartitionedSystem<float>;
extern template class RepartitionedSystem<double>;

}  // namespace thalweg::detail

// The Engine for any back end.
#pragma once

#include "batch/multi_rhs_solve.hpp"
#include "solve/engine.hpp"
#include "solve/general_solve.hpp"
#include "solve/iterative_refinement.hpp"

namespace thalweg::detail {

template <Backend B, class T>
class LinearEngine final : public Engine<T> {
public:
  /// The back end is made from `arguments`.
  template <class... Arguments>
  explicit LinearEngine(const EngineSetup<T>& setup, Arguments... arguments)
      : partition_(setup.partition),
        backend_(arguments...),
        space_(backend_, setup.matrix.rows()),
        parts_(backend_, joined_space(setup), setup) {}

  void update(const Matrix<T>& matrix, Reuse reuse) override { parts_.update(matrix, reuse); }

  Result solve(VectorView<const T> b, VectorView<T> x, const ResolvedOptions& options) override {
    return solve_from(b, x, options, nullptr);
  }

  void solve_many(const MultiRhsJob<T>& job, const ResolvedOptions& options) override {
    const auto solve_one = [&](Index member, const ResolvedOptions& own,
                               CorrectionSolver<T>* first_cycle) {
      return solve_from(job.b_of(member), job.x_of(member), own, first_cycle);
    };
    run_to_the_end(backend_, [&] { MultiRhsSolve<B, T>(parts_, job, options, solve_one).run(); });
  }

  Spectrum spectrum(const LanczosLimits& limits) override {
    if (const auto& bad = parts_.bad_diagonal();
        bad && is_built(parts_.selection().approach().kind)) {
      throw InvalidInput(non_positive_diagonal(*bad).message);
    }
    Spectrum estimate;
    run_to_the_end(backend_, [&] { estimate = spectrum_of(parts_.space_system(), limits); });
    return estimate;
  }

private:
  BackendSpace<B, T>& joined_space(const EngineSetup<T>& setup) {
    if (setup.partition) {
      backend_.join(*setup.partition->comm);
    }
    space_.set_partition(setup.partition);
    return space_;
  }

  Result solve_from(VectorView<const T> b, VectorView<T> x, const ResolvedOptions& options,
                    CorrectionSolver<T>* first_cycle) {
    Result result;
    run_to_the_end(backend_, [&] {
      const StagedVector<B, const T> staged_b(backend_, b, b_storage_);
      const StagedVector<B, T> staged_x(backend_, x, x_storage_);
      result = solve_staged(staged_b.data(), staged_x.data(), options, first_cycle);
      // Any failure shows before the caller's x is touched.
      backend_.wait();
      staged_x.write_back();
    });
    parts_.selection().put_into(result);
    result.seconds.setup = parts_.take_seconds();
    return result;
  }

  Result solve_staged(const T* b, T* x, const ResolvedOptions& options,
                      CorrectionSolver<T>* first_cycle) {
    // The fused solve also answers the two cases that take no step.
    if (!options.fused && !parts_.bad_diagonal() && space_.norm(Vector::borrow(b)) != 0) {
      parts_.selection().begin_solve(options.method,
                                     {.iterations_left = options.max_iterations,
                                      .residual = 1 / std::max(options.rtol, space_.epsilon())});
      Vector iterate = Vector::borrow(x);
      return solve_by_descent(parts_.space_system(), Vector::borrow(b), iterate, options);
    }
    Result result = IterativeRefinement<B, T>(parts_, b, x, options, first_cycle).run();
    if (options.spectrum && space_.whole_size() > 0) {
      result.spectrum = spectrum_of(parts_.space_system(), {});
    }
    result.predicted = predict_convergence(options, result.spectrum, options.step_size);
    return result;
  }

  template <class Item>
  using Buffer = typename B::template Buffer<Item>;

  /// Its ranks must outlive the back end.
  std::shared_ptr<const Partition> partition_;
  B backend_;
  BackendSpace<B, T> space_;
  Workspace<B, T> parts_;
  Buffer<T> b_storage_;
  Buffer<T> x_storage_;
};

}  // namespace thalweg::detail

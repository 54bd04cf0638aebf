// A linear system on one device. It takes the caller's arrays, and passes them to the right driver.
#pragma once

#include "control/continuation.hpp"
#include "control/termination.hpp"
#include "solve/executor.hpp"
#include "solve/general_verification.hpp"
#include "solve/iterative_refinement.hpp"
#include "solve/standalone_preconditioner.hpp"

namespace thalweg::detail {

/// What is fixed for the life of a LinearSolver, but for the values of the matrix.
template <class T>
struct SystemSetup {
  Matrix<T> matrix;
  PreconditionerConfig config;
  SelectionOptions selection;
  Stream stream = nullptr;
  int threads = 0;
  /// It is present with Preconditioner::custom.
  std::optional<Matrix<T>> custom_preconditioner{};
  /// It is null unless the rows are one rank's share.
  std::shared_ptr<const Partition> partition{};
  std::optional<GivenNullSpace> null_space{};
  /// Whether the matrix is taken as it stands, with no search for constraints or a null space.
  bool is_only_inspected = false;
};

template <class T>
class LinearSolver {
public:
  LinearSolver(std::unique_ptr<Executor<T>> executor, const SystemSetup<T>& setup)
      : executor_(std::move(executor)),
        space_(executor_->space()),
        workspace_(make_workspace(setup)) {}

  Executor<T>& executor() { return *executor_; }
  Workspace& workspace() { return workspace_; }

  /// Takes a matrix of the same size and form.
  void update(const Matrix<T>& matrix, Reuse reuse) {
    standalone_.reset();
    space_.index_maps().age();
    const bool overwrites = workspace_.may_overwrite_matrix(reuse);
    workspace_.update(load_system(space_, matrix, overwrites ? &workspace_.matrix() : nullptr),
                      reuse);
  }

  /// Returns b and x as vectors on the back end, which are valid until the next call.
  std::pair<Vector, Vector> stage(VectorView<const T> b, VectorView<const T> x) {
    space_.check_placement(b, "b");
    space_.check_placement(x, "x");
    return {space_.stage(b, b_storage_), space_.stage(x, x_storage_)};
  }

  /// Fills in the outcome, the preconditioner, and the time of any set-up that it did.
  Result solve(VectorView<const T> b, VectorView<T> x, const ResolvedOptions& given,
               const FinishedRun* first = nullptr) {
    standalone_.reset();
    const ResolvedOptions options = with_running_clock(given);
    Result result;
    run_and_wait(space_, [&] {
      auto [staged_b, staged_x] = stage(b, x);
      result = solve_staged(staged_b, staged_x, options, first);
      if (may_be_due_to_singularity(result, options) && workspace_.look_again()) {
        ResolvedOptions rest = options_after(result.iterations, options);
        rest.max_iterations += options.given.max_iterations ? 0 : result.iterations;
        continue_with(result, solve_staged(staged_b, staged_x, rest, nullptr));
      }
      if (staged_x.data() != x.data()) {
        space_.copy_out(staged_x, x);
      }
    });
    workspace_.end_solve(result);
    return result;
  }

  /// Sets z = M^-1 r for the preconditioner that a solve from zero would begin with. Returns the
  /// time of any set-up that it did.
  double apply_preconditioner(VectorView<const T> r, VectorView<T> z,
                              const ResolvedOptions& options) {
    if (const auto& bad = workspace_.bad_diagonal()) {
      throw InvalidInput(non_positive_diagonal(*bad).message);
    }
    if (const NullSpaceProjector* const null_space = workspace_.structure().null_space()) {
      null_space->check_given();
    }
    if (space_.whole_size() == 0) {
      return 0;
    }
    space_.check_placement(r, "r");
    space_.check_placement(z, "z");
    run_and_wait(space_, [&] {
      const Vector staged = space_.stage(r, b_storage_);
      const double norm = checked_norm(space_, staged, "r");
      begin_from_zero(options);
      if (!standalone_ || !standalone_->is_current()) {
        standalone_.emplace(workspace_, options);
      }
      space_.copy_out(standalone_->apply(staged, norm), z);
    });
    return workspace_.take_seconds();
  }

  /// Estimates the spectrum of the preconditioned matrix, which must have rows.
  Spectrum spectrum(const LanczosLimits& limits) {
    if (const auto& bad = workspace_.bad_diagonal();
        bad && is_built(workspace_.selection().config().kind)) {
      throw InvalidInput(non_positive_diagonal(*bad).message);
    }
    Spectrum estimate;
    run_and_wait(space_, [&] { estimate = spectrum_of(workspace_.general_system(), limits); });
    return estimate;
  }

private:
  Result solve_staged(const Vector& b, Vector& x, const ResolvedOptions& options,
                      const FinishedRun* first) {
    const RightHandSide side = workspace_.structure().pose(b, x, options);
    // Refinement also answers the two cases that take no iteration.
    if (options.uses_cg_kernels || workspace_.bad_diagonal() || space_.norm(side.reachable) == 0) {
      return solve_with_refinement(workspace_, side, x, options, first);
    }
    begin_from_zero(options);
    if (workspace_.structure().has_unsized_rows()) {
      space_.copy(x, workspace_.checks().candidate);
    }
    Result result = solve_by_descent(workspace_.general_system(), side.reachable, x, options);
    verify_general_solve(workspace_, side, x, options, result);
    return result;
  }

  /// Lets automatic selection choose for a solve whose first residual is b.
  void begin_from_zero(const ResolvedOptions& options) {
    const double reduction = 1 / std::max(options.rtol, space_.epsilon());
    workspace_.selection().begin_solve(options.method, {0, options.max_iterations, reduction});
  }

  static bool may_be_due_to_singularity(const Result& result, const ResolvedOptions& options) {
    const bool ran_out = result.status == Status::max_iterations && !options.given.max_iterations;
    return result.converged() ? !result.warning.empty()
                              : ran_out || result.stopped_by == StoppingTest::none;
  }

  Workspace make_workspace(const SystemSetup<T>& setup) {
    space_.set_partition(setup.partition);
    LoadedSystem system = setup.is_only_inspected ? LoadedSystem{space_.load(setup.matrix, nullptr)}
                                                  : load_system(space_, setup.matrix, nullptr);
    const auto& custom = setup.custom_preconditioner;
    return {space_,
            *executor_,
            {space_, std::move(system), setup.null_space},
            custom ? std::optional(space_.load(*custom, nullptr)) : std::nullopt,
            {setup.config, setup.selection}};
  }

  std::unique_ptr<Executor<T>> executor_;
  ArraySpace<T>& space_;
  Workspace workspace_;
  Vector b_storage_;
  Vector x_storage_;
  std::optional<StandalonePreconditioner> standalone_;
};

}  // namespace thalweg::detail

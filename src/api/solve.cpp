#include "thalweg/solve.hpp"

#include <fmt/core.h>

#include <limits>
#include <optional>
#include <utility>

#include "api/argument_checks.hpp"
#include "api/collective_call.hpp"
#include "api/devices.hpp"
#include "api/repartitioned_system.hpp"
#include "base/stopwatch.hpp"
#include "control/assessment.hpp"
#include "thalweg/error.hpp"

namespace thalweg {
namespace {

using namespace detail;

/// Makes a solver for one solve. Vectors in device memory decide the device.
template <class T>
Result solve_once(const Matrix<T>& matrix, VectorView<const T> b, VectorView<T> x,
                  Options options) {
  const bool on_device = b.memory() == Memory::device || x.memory() == Memory::device;
  if (on_device && options.device.kind == Device::Kind::automatic) {
    options.device = current_cuda_device();
  }
  // The arguments are checked before the set-up, which can take a while. Over ranks that must wait
  // until the solver's collective call, or an error would leave the other ranks waiting.
  if (!options.communicator) {
    check_square(matrix, "the matrix");
    check_vector<T>(b, "b", matrix.rows(), options.device);
    check_vector<T>(x, "x", matrix.rows(), options.device);
  }
  return Solver<T>(matrix, options).solve(b, x);
}

}  // namespace

template <Real T>
class Solver<T>::State {
public:
  State(const Matrix<T>& matrix, std::optional<Matrix<T>> preconditioner, const Options& options)
      : collective_(options) {
    given_.custom_preconditioner = std::move(preconditioner);
    together([&] {
      given_.partition = collective_.partition(std::max<Index>(matrix.rows(), 0));
      configure(matrix, options, Reuse::nothing);
    });
  }

  const Options& options() const { return options_; }

  Result solve(VectorView<const T> b, VectorView<T> x) {
    Result result;
    together([&] { result = check_and_solve(b, x); });
    return result;
  }

  void apply_preconditioner(VectorView<const T> r, VectorView<T> z) {
    together([&] { check_and_precondition(r, z); });
  }

  void update(const Matrix<T>& matrix, Reuse reuse) {
    together([&] {
      if (matrix.rows() != given_.matrix.rows()) {
        throw InvalidInput(fmt::format("the new matrix has {} rows, but the solver was made for {}",
                                       matrix.rows(), given_.matrix.rows()));
      }
      configure(matrix, options_, reuse);
    });
  }

  void set_options(const Options& options) {
    together([&] {
      if (options.communicator != options_.communicator) {
        throw InvalidInput("a solver keeps the communicator that it was made with");
      }
      configure(given_.matrix, options, std::nullopt);
    });
  }

private:
  const Matrix<T>& matrix() const { return given_.matrix; }

  /// Runs a collective call. After a failure the ranks may have got unequally far, so they drop
  /// their solvers, and the next solve sets up afresh.
  template <class Work>
  void together(const Work& work) {
    // A reference takes no allocation, which could fail on this rank alone.
    collective_.run(std::cref(work), [this] { solver_.reset(); });
  }

  /// Brings the solver in line with a matrix and options, doing no more work than that needs.
  /// `reuse` is given if the matrix is new.
  void configure(const Matrix<T>& matrix, const Options& options, std::optional<Reuse> reuse) {
    const Stopwatch stopwatch;
    check_sizes(matrix);
    ProblemTraits traits = traits_of(matrix);
    traits.has_custom_preconditioner = given_.custom_preconditioner.has_value();
    traits.size = given_.partition ? given_.partition->total() : traits.size;
    traits.fingerprint = reuse ? static_cast<double>(*reuse) : -1;
    ResolvedOptions resolved = collective_.resolve(options, traits);
    MemoryLocation inputs;
    inputs.add(matrix);
    if (given_.custom_preconditioner) {
      inputs.add(*given_.custom_preconditioner);
    }
    inputs.work = has_device_vectors_ ? std::numeric_limits<std::int32_t>::max() : inputs.work;
    const DeviceChoice choice = collective_.device(options, inputs);

    SystemRows<T> given{matrix, given_.custom_preconditioner, given_.partition};
    std::unique_ptr<const RepartitionedSystem<T>> moved;
    if (options.repartition && given.partition && given.partition->comm->count() > 1) {
      moved = std::make_unique<const RepartitionedSystem<T>>(given, options, choice.device,
                                                             repartitioned_.get(), reuse);
    }
    SystemSetup<T> setup = moved ? setup_for(moved->rows(), moved->options(), resolved)
                                 : setup_for(given, options, resolved);
    const auto load = [&] {
      if (collective_.any(!solver_ || choice != choice_ || !can_keep_solver(setup))) {
        replace_solver(setup, choice);
        setup_seconds_ = stopwatch.seconds();
      } else if (reuse) {
        update_solver(setup, *reuse);
        setup_seconds_ = stopwatch.seconds();
      }
    };
    if (moved) {
      moved->load(collective_, load, [this] { solver_.reset(); });
    } else {
      load();
    }
    // All ranks keep the old matrix, or none does.
    collective_.agree();
    given_ = std::move(given);
    repartitioned_ = std::move(moved);
    setup_ = std::move(setup);
    choice_ = choice;
    resolved_ = std::move(resolved);
    options_ = options;
  }

  SystemSetup<T> setup_for(const SystemRows<T>& rows, const Options& options,
                           const ResolvedOptions& resolved) const {
    return {rows.matrix,
            make_config(options, resolved.preconditioner, rows.matrix.rows(), rows.partition.get()),
            resolved.selection,
            options.stream,
            collective_.threads(options.threads),
            rows.custom_preconditioner,
            rows.partition,
            given_null_space(options, rows.matrix.rows())};
  }

  /// A solver that has stayed on the CPU because its matrix is small moves to the GPU for good once
  /// it is given a vector there.
  void get_ready_for(Memory input, Memory output) {
    if (options_.device.kind == Device::Kind::automatic && choice_.device == Device::cpu() &&
        collective_.any(input == Memory::device || output == Memory::device)) {
      has_device_vectors_ = true;
      configure(given_.matrix, options_, std::nullopt);
    }
    if (!solver_) {
      replace_solver(setup_, choice_);
    }
  }

  Result check_and_solve(VectorView<const T> b, VectorView<T> x) {
    get_ready_for(b.memory(), x.memory());
    check_vector<T>(b, "b", matrix().rows(), placement_.device);
    check_vector<T>(x, "x", matrix().rows(), placement_.device);
    check_separate<T>(b, x);
    const Stopwatch stopwatch;
    // A host x is untouched after a failure. A callback would be shown the same iterations again.
    const bool may_fall_back =
        b.memory() == Memory::host && x.memory() == Memory::host && !resolved_.given.callback;
    Result result;
    const auto solve = [&] {
      result = repartitioned_ ? repartitioned_->solve(*solver_, b, x, resolved_)
                              : solver_->solve(b, x, resolved_);
    };
    if (!try_on_device(setup_, may_fall_back, solve)) {
      solve();
    }
    complete_result(resolved_, false, result);
    placement_.put_into(result);
    setup_seconds_ += result.seconds.setup;
    result.seconds = {.setup = setup_seconds_, .solve = stopwatch.seconds() - result.seconds.setup};
    return result;
  }

  void check_and_precondition(VectorView<const T> r, VectorView<T> z) {
    get_ready_for(r.memory(), z.memory());
    check_vector<T>(r, "r", matrix().rows(), placement_.device);
    check_vector<T>(z, "z", matrix().rows(), placement_.device);
    check_writable<T>(z, "z");
    // A host z is untouched after a failure, so r is too if they are the same.
    const bool may_fall_back = r.memory() == Memory::host && z.memory() == Memory::host;
    const auto apply = [&] {
      setup_seconds_ += repartitioned_
                            ? repartitioned_->apply_preconditioner(*solver_, r, z, resolved_)
                            : solver_->apply_preconditioner(r, z, resolved_);
    };
    if (!try_on_device(setup_, may_fall_back, apply)) {
      apply();
    }
  }

  void check_sizes(const Matrix<T>& matrix) const {
    check_square(matrix, "the matrix", given_.partition.get());
    if (given_.custom_preconditioner) {
      check_square(*given_.custom_preconditioner, "the preconditioner", given_.partition.get());
      if (given_.custom_preconditioner->rows() != matrix.rows()) {
        throw InvalidInput(fmt::format("the preconditioner has {} rows, but the matrix has {}",
                                       given_.custom_preconditioner->rows(), matrix.rows()));
      }
    }
  }

  bool can_keep_solver(const SystemSetup<T>& next) const {
    return next.matrix.form().index() == setup_.matrix.form().index() &&
           next.config == setup_.config && next.selection == setup_.selection &&
           next.null_space == setup_.null_space && next.stream == setup_.stream &&
           next.threads == setup_.threads && next.partition == setup_.partition;
  }

  void replace_solver(const SystemSetup<T>& setup, DeviceChoice choice) {
    placement_ = run_placed(choice, [&](Device device) { solver_ = make_solver(setup, device); });
  }

  /// Calls work() on the solver's device. Returns false if a GPU failed that may be replaced, in
  /// which case the solver is now one for `setup` on the CPU.
  bool try_on_device(const SystemSetup<T>& setup, bool may_fall_back,
                     const std::function<void()>& work) {
    try {
      const auto selected = select_device(placement_.device);
      work();
      return true;
    } catch (const ResourceError& error) {
      if (!may_fall_back || !choice_.may_fall_back || placement_.device == Device::cpu()) {
        throw;
      }
      solver_.reset();
      solver_ = make_solver(setup, Device::cpu());
      placement_ = stand_in_for(placement_.device, error);
      return false;
    }
  }

  void update_solver(const SystemSetup<T>& setup, Reuse reuse) {
    try {
      try_on_device(setup, true, [&] { solver_->update(setup.matrix, reuse); });
    } catch (const InvalidInput&) {
      throw;
    } catch (...) {
      // The solver may hold parts of both matrices, so the next solve makes a new one for the old
      // matrix. Over ranks it must live on until together() has told the others of the failure.
      if (!setup.partition) {
        solver_.reset();
      }
      throw;
    }
  }

  CollectiveCall collective_;
  SystemRows<T> given_;
  /// It is null unless the rows have been moved, in which case `setup_` holds the moved ones.
  std::unique_ptr<const RepartitionedSystem<T>> repartitioned_;
  SystemSetup<T> setup_;
  Options options_;
  ResolvedOptions resolved_;
  DeviceChoice choice_;
  std::shared_ptr<LinearSolver<T>> solver_;
  Placement placement_;
  bool has_device_vectors_ = false;
  double setup_seconds_ = 0;
};

template <Real T>
Solver<T>::Solver(const Matrix<T>& matrix, const Options& options)
    : state_(std::make_unique<State>(matrix, std::nullopt, options)) {}

template <Real T>
Solver<T>::Solver(const Matrix<T>& matrix, const Matrix<T>& preconditioner, const Options& options)
    : state_(std::make_unique<State>(matrix, preconditioner, options)) {}

template <Real T>
Solver<T>::Solver(Solver&&) noexcept = default;
template <Real T>
Solver<T>& Solver<T>::operator=(Solver&&) noexcept = default;
template <Real T>
Solver<T>::~Solver() = default;

template <Real T>
Result Solver<T>::solve(VectorView<const T> b, VectorView<T> x) {
  return state_->solve(b, x);
}

template <Real T>
void Solver<T>::apply_preconditioner(VectorView<const T> r, VectorView<T> z) {
  state_->apply_preconditioner(r, z);
}

template <Real T>
void Solver<T>::update(const Matrix<T>& matrix, Reuse reuse) {
  state_->update(matrix, reuse);
}

template <Real T>
void Solver<T>::set_options(const Options& options) {
  state_->set_options(options);
}

template <Real T>
const Options& Solver<T>::options() const {
  return state_->options();
}

template class Solver<float>;
template class Solver<double>;

Result solve(const Matrix<double>& matrix, VectorView<const double> b, VectorView<double> x,
             const Options& options) {
  return solve_once(matrix, b, x, options);
}

Result solve(const Matrix<float>& matrix, VectorView<const float> b, VectorView<float> x,
             const Options& options) {
  return solve_once(matrix, b, x, options);
}

}  // namespace thalweg

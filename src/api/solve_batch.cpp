// solve_batch() and lstsq_batch().
#include <algorithm>

#include "api/batch_vectors.hpp"
#include "api/cuda_plugin.hpp"
#include "api/deferred_members.hpp"
#include "api/device_scheduler.hpp"
#include "batch/member_pattern.hpp"
#include "common/accuracy_limits.hpp"
#include "cpu/batches.hpp"
#include "thalweg/lstsq.hpp"
#include "thalweg/solve.hpp"

namespace thalweg {
namespace {

using namespace detail;

template <class T>
std::span<const T>& values_of(typename Matrix<T>::Form& form) {
  return std::visit(
      []<class Form>(Form& any) -> std::span<const T>& {
        if constexpr (std::is_same_v<Form, MatrixFree<T>>) {
          throw InvalidInput(
              "a stack needs the entries of its matrices, and cannot be matrix-free");
        } else {
          return any.values;
        }
      },
      form);
}

/// Returns the values of the first member. Throws InvalidInput unless all members have as many.
template <class T>
std::span<const T> first_values(const Stack<T>& stack) {
  auto form = stack.members.form();
  const std::span<const T> all = values_of<T>(form);
  if (stack.count < 1 || std::ssize(all) % stack.count != 0) {
    throw InvalidInput(
        fmt::format("the stack's {} values do not make {} equal parts", all.size(), stack.count));
  }
  return all.first(all.size() / stack.count);
}

/// A team factorises a member of up to so many columns. A larger one goes to LAPACK, on its own.
constexpr Index widest_factorised = 256;

/// Up to these sizes a factorisation costs less than the iterations on even an easy member, and the
/// members in a team's lanes stay in the cache (measured).
constexpr Index widest_default_system = 96;
constexpr Index widest_default_regression = 48;
constexpr Index most_default_entries = 16384;

/// Returns the options with Cholesky or QR named, if those are the better default.
template <class T>
Options with_default_method(Options options, const Matrix<T>& member, Task task) {
  const bool is_left_open =
      options.method == Method::automatic && options.preconditioner == Preconditioner::automatic &&
      options.step == Step::automatic && !options.step_size && !options.max_iterations;
  if (!is_left_open || !std::holds_alternative<Dense<T>>(member.form()) ||
      member.rows() < member.columns() || member.rows() * member.columns() > most_default_entries) {
    return options;
  }
  if (task == Task::solve && member.columns() <= widest_default_system) {
    options.preconditioner = Preconditioner::cholesky;
  }
  // A loose tolerance is often meant to stop the iterations early, as a kind of regularisation.
  if (task == Task::lstsq && member.columns() <= widest_default_regression &&
      asks_for_accuracy(options.rtol.value_or(0), options.atol, false)) {
    options.method = Method::qr;
  }
  return options;
}

bool is_factorised(const ResolvedOptions& resolved) {
  return resolved.task == Task::lstsq ? resolved.method == Method::qr
                                      : resolved.preconditioner == Preconditioner::cholesky;
}

/// Returns the numbers that a pass over all members reads.
template <class T>
Index work_of(const Stack<T>& stack) {
  auto form = stack.members.form();
  return std::ssize(values_of<T>(form));
}

ResolvedOptions resolve_for(Options options, Task task, Index size, bool single_precision) {
  check_small_batch_options(options);
  const Method conjugate = task == Task::lstsq ? Method::cgls : Method::cg;
  if (options.method == Method::automatic || options.method == Method::cg) {
    options.method = conjugate;
  }
  const bool takes_cholesky =
      options.preconditioner == Preconditioner::cholesky && options.method == Method::cg;
  if ((is_built(options.preconditioner) && !takes_cholesky) || options.block_size ||
      has_multigrid_options(options) || options.preconditioner_rank ||
      options.float_preconditioner.value_or(false) || options.precision == Precision::mixed) {
    throw InvalidInput(fmt::format(
        "a stack takes the preconditioners none and jacobi{}, in the precision of its numbers",
        task == Task::solve ? ", and under the method cg also cholesky" : ""));
  }
  const ResolvedOptions resolved = resolve_options(options, {.task = task,
                                                             .size = size,
                                                             .single_precision = single_precision,
                                                             .has_diagonal = true,
                                                             .is_batch = true});
  const bool has_plain_step =
      resolved.step == Step::exact || (resolved.step == Step::constant && resolved.step_size);
  const bool is_iterative =
      has_plain_step && (resolved.method == conjugate || resolved.method == Method::steepest);
  if ((!is_iterative && resolved.method != Method::qr) || resolved.given.normalize ||
      resolved.ftol.any() || resolved.xtol.any()) {
    throw InvalidInput(
        fmt::format("a stack is solved by {}, or by steepest descent with an exact or a given "
                    "step, and with no test on the change in f or x",
                    task == Task::lstsq ? "cgls, by qr" : "cg"));
  }
  return resolved;
}

BatchedCgOptions batched_cg_options(const Options& options, const ResolvedOptions& resolved) {
  using Jacobi = BatchedCgOptions::Jacobi;
  const bool chooses = resolved.task == Task::lstsq && !is_factorised(resolved) &&
                       options.preconditioner == Preconditioner::automatic &&
                       !step_has_units(resolved);
  const Jacobi asked = resolved.preconditioner == Preconditioner::jacobi || is_factorised(resolved)
                           ? Jacobi::always
                           : Jacobi::never;
  const bool is_lstsq = resolved.task == Task::lstsq;
  return {.conjugate = resolved.method != Method::steepest,
          .constant_step = resolved.step_size.value_or(0),
          .jacobi = chooses ? Jacobi::if_uneven : asked,
          .rtol = resolved.rtol,
          .atol = resolved.atol,
          .allows_rounding = !options.rtol && options.atol == 0,
          .max_iterations = resolved.max_iterations,
          .checks_accuracy = is_lstsq
                                 ? asks_for_accuracy(resolved.rtol, resolved.atol, resolved.strict)
                                 : !options.plain_residual,
          .defers_all = options.null_space.has_value(),
          .defers_at_limit = !options.max_iterations && !step_has_units(resolved) &&
                             (is_lstsq || resolved.method == Method::cg)};
}

/// Solves one member as a single problem. Returns nothing if that finds the defect that the kernel
/// has found, whose outcome then stands.
template <class T>
std::optional<Result> solve_alone(const Stack<T>& stack, const MemberJob<T>& job,
                                  MemberMemory memory, Index k, const Options& options) {
  const MemberShape& shape = job.shape;
  const VectorView<const T> b(job.b + k * job.b_stride, shape.rows, 1, memory.b);
  const VectorView<T> x(job.x + k * shape.columns, shape.columns, 1, memory.x);
  const bool has_defect = job.outcomes[k].defect != Defect::none;
  try {
    Result result =
        shape.least_squares ? lstsq(stack[k], b, x, options) : solve(stack[k], b, x, options);
    if (has_defect && result.status == Status::not_positive_definite) {
      return std::nullopt;
    }
    return result;
  } catch (const InvalidInput& error) {
    if (has_defect) {
      return std::nullopt;
    }
    // The member's numbers overflow, or the null space is not its own. Neither may end the batch.
    Result result = refused_member(
        {options.null_space ? Status::not_positive_definite : Status::non_finite, error.what()});
    result.task = shape.least_squares ? Task::lstsq : Task::solve;
    return result;
  }
}

/// Returns the first member, with its indices checked and on the host.
template <class T>
Matrix<T> readable_first(const Stack<T>& stack, const Options& options, Task task) {
  Matrix<T> first = stack[0];
  check_shape(first);
  if (task == Task::solve) {
    check_square(first, "each matrix");
  }
  if (std::holds_alternative<Dense<T>>(first.form())) {
    return first;
  }
  if (first.memory() == Memory::device) {
    const Device asked = options.devices.empty() ? options.device : options.devices.front();
    with_space<T>({.stream = options.stream}, choose_device(asked, {.on_device = true}),
                  [&](ArraySpace<T>& space) { first = space.on_host(first); });
  }
  check_indices(first, 1);
  return first;
}

template <class T>
BatchResult run_stack(const Stack<T>& stack, VectorView<const T> b, VectorView<T> x,
                      const Options& options, Task task) {
  const Index rows = stack.members.rows();
  const Index columns = stack.members.columns();
  const ResolvedOptions resolved = resolve_for(with_default_method(options, stack.members, task),
                                               task, columns, std::is_same_v<T, float>);
  const MemberMemory memory{stack.members.memory(), b.memory(), x.memory()};
  DeviceScheduler scheduler(resolved,
                            {.on_device = memory.any_on_device(), .work = work_of(stack)});
  check_vectors<T>(b, "b", stack.count, rows, true);
  check_vectors<T>(x, "x", stack.count, columns, false);
  check_separate<T>(b, x);
  // A basis of the wrong shape concerns the whole call.
  given_null_space(options, rows);
  BatchResult result;
  if (stack.count == 0) {
    scheduler.complete(result);
    return result;
  }

  const std::span<const T> values = first_values(stack);
  const MemberPattern pattern(readable_first(stack, options, task), std::ssize(values),
                              task == Task::lstsq);
  Consecutive<const T> b_items(b, "b");
  Consecutive<T> x_items(x, "x");
  result.members.resize(stack.count);
  MemberJob<T> job{pattern.shape(), batched_cg_options(options, resolved),
                   stack.count,     values.data(),
                   b_items.data(),  b.size() == rows ? 0 : rows,
                   x_items.data(),  result.members.data()};
  if (is_factorised(resolved)) {
    job.shape.is_factorised = columns <= std::min(rows, widest_factorised);
    job.options.defers_all = job.options.defers_all || !job.shape.is_factorised;
  }
  const auto work = [&](BatchShare& share) {
    if (share.device == Device::cpu()) {
      cpu::solve_members(job, share);
    } else {
      cuda_plugin().of<T>().solve_members(job, memory, share);
    }
  };

  job.options.keeps_x = resolved.given.history;
  const std::vector<Range> unstarted = scheduler.run(stack.count, work);
  const auto has_run = [&](Index k) {
    return std::ranges::none_of(unstarted, [k](Range members) { return members.contains(k); });
  };
  std::vector<Index> deferred;
  for (Index k = 0; k < stack.count; ++k) {
    if (is_deferred(result.members[k]) && has_run(k)) {
      deferred.push_back(k);
    }
  }
  if (resolved.given.history) {
    HistoryRoom room(result.members, has_run);
    job.options.keeps_x = false;
    job.history_offsets = room.offsets();
    job.history = room.steps();
    scheduler.run_again(work);
    result.histories = room.split();
  }
  const std::span<const Index> late = run_deferred_members(
      deferred, options, scheduler, memory.any_on_device(), result,
      [&](Index k, const Options& own) { return solve_alone(stack, job, memory, k, own); });
  x_items.write_back();
  if (job.options.jacobi == BatchedCgOptions::Jacobi::if_uneven) {
    result.summary.preconditioner = Preconditioner::jacobi;
    result.summary.notes.emplace_back(
        "jacobi scales only those members whose columns differ widely in length");
  }
  scheduler.complete(result,
                     [&](Index k) { return has_run(k) && !std::ranges::binary_search(late, k); });
  return result;
}

}  // namespace

template <Real T>
Matrix<T> Stack<T>::operator[](Index k) const {
  if (k < 0 || k >= count) {
    throw InvalidInput(fmt::format("there is no member {} in a stack of {}", k, count));
  }
  const std::span<const T> first = first_values(*this);
  auto form = members.form();
  values_of<T>(form) = {first.data() + k * first.size(), first.size()};
  return {std::move(form), std::make_shared<const Matrix<T>>(members)};
}

template struct Stack<float>;
template struct Stack<double>;

BatchResult solve_batch(const Stack<double>& matrices, VectorView<const double> b,
                        VectorView<double> x, const Options& options) {
  return run_stack(matrices, b, x, options, Task::solve);
}

BatchResult solve_batch(const Stack<float>& matrices, VectorView<const float> b,
                        VectorView<float> x, const Options& options) {
  return run_stack(matrices, b, x, options, Task::solve);
}

BatchResult lstsq_batch(const Stack<double>& matrices, VectorView<const double> b,
                        VectorView<double> x, const Options& options) {
  return run_stack(matrices, b, x, options, Task::lstsq);
}

BatchResult lstsq_batch(const Stack<float>& matrices, VectorView<const float> b,
                        VectorView<float> x, const Options& options) {
  return run_stack(matrices, b, x, options, Task::lstsq);
}

}  // namespace thalweg

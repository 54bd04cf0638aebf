// fit_batch(): batched Levenberg-Marquardt on all members, and then fit() on those that it
// deferred.
#include "thalweg/fit_batch.hpp"

#include <algorithm>
#include <cmath>

#include "api/batch_vectors.hpp"
#include "api/cuda_plugin.hpp"
#include "api/deferred_members.hpp"
#include "api/device_scheduler.hpp"
#include "cpu/batches.hpp"
#include "formula/program.hpp"
#include "least_squares/nonlinear/fit_messages.hpp"
#include "matrix/owned.hpp"

namespace thalweg {
namespace {

using namespace detail;

/// Fills in the model's part of a job, and returns the number of its rows.
Index take_model(const FitBatch& batch, FitJob& job) {
  if (batch.model && !batch.function) {
    const CompiledModel& model = CompiledModel::of(*batch.model);
    job.parameters = static_cast<int>(model.parameters.size());
    job.code = model.jacobian.code;
    job.registers = model.jacobian.registers;
    for (std::size_t first = 0; first < model.data.size(); first += model.rows) {
      job.columns.push_back(model.data.data() + first);
    }
    return model.rows;
  }
  if (batch.model || !batch.function) {
    throw InvalidInput("a batch of fits needs either a model, or a function from point_model()");
  }
  job.function = &PointCode::of(*batch.function);
  job.parameters = job.function->parameters;
  const std::size_t rows = job.function->columns.front().size();
  for (const std::span<const double> column : job.function->columns) {
    if (column.size() != rows) {
      throw InvalidInput(
          fmt::format("the model's columns have {} and {} rows", rows, column.size()));
    }
    job.columns.push_back(column.data());
  }
  return static_cast<Index>(rows);
}

void check_offsets(std::span<const Index> offsets, Index rows) {
  if (offsets.empty() || offsets.front() < 0 || offsets.back() > rows ||
      !std::ranges::is_sorted(offsets)) {
    throw InvalidInput(
        fmt::format("the offsets must be one more than the members, and rise from at least 0 to at "
                    "most the model's {} rows",
                    rows));
  }
}

Residuals<double> residuals_of(const PointCode& model, Range rows) {
  // This returns the residuals, followed by the Jacobian in column-major order.
  const auto evaluate = [&model, rows](std::span<const double> x) {
    std::vector<double> all(rows.size() * (model.parameters + 1));
    double row[most_batched_columns];
    double values[most_batched_parameters + 1];
    for (Index i = 0; i < rows.size(); ++i) {
      std::ranges::transform(model.columns, row,
                             [&](auto column) { return column[rows.first + i]; });
      model.at_point(x.data(), row, values);
      for (int k = 0; k <= model.parameters; ++k) {
        all[k * rows.size() + i] = values[k];
      }
    }
    return all;
  };
  return {.count = rows.size(),
          .evaluate =
              [=](std::span<const double> x, std::span<double> r) {
                std::copy_n(evaluate(x).begin(), r.size(), r.begin());
              },
          .jacobian =
              [=](std::span<const double> x) {
                const std::vector<double> all = evaluate(x);
                return owning_dense<double>(rows.size(), std::ssize(x),
                                            {all.begin() + rows.size(), all.end()},
                                            Layout::column_major);
              }};
}

Result refused_fit(Status status, std::string message) {
  Result result = refused_member({status, std::move(message)});
  result.task = Task::fit;
  return result;
}

/// Compiled code cannot be traced as a formula can, but its data can be checked.
void check_rows(const PointCode& model, Range rows) {
  for (Index i = rows.first; i < rows.end; ++i) {
    for (std::size_t k = 0; k < model.columns.size(); ++k) {
      if (!std::isfinite(model.columns[k][i])) {
        throw BadRow(fmt::format(
            "row {} of column {} (counting from 1) is {}. Correct that row, or leave it out.",
            i - rows.first + 1, k + 1, model.columns[k][i]));
      }
    }
  }
}

Result fit_alone(const FitBatch& batch, const FitJob& job, Index member, const Options& options) {
  const Range rows{batch.offsets[member], batch.offsets[member + 1]};
  const std::span x(job.outputs.x + member * job.parameters, job.parameters);
  if (rows.size() == 0) {
    return refused_fit(Status::stagnated, "there are no rows to fit.");
  }
  if (!std::ranges::all_of(x, [](double item) { return std::isfinite(item); })) {
    return refused_fit(Status::non_finite, "the start holds a NaN or an infinity.");
  }
  Residuals<double> residuals =
      batch.model ? Residuals<double>{.model = batch.model->part(rows.first, rows.size())}
                  : residuals_of(*job.function, rows);
  residuals.lower = batch.lower;
  residuals.upper = batch.upper;
  try {
    Result result = fit(residuals, x, options);
    if (result.status == Status::non_finite && job.function != nullptr) {
      check_rows(*job.function, rows);
    }
    return result;
  } catch (const BadRow& error) {
    return refused_fit(Status::non_finite, fmt::format("the member's {}", error.what()));
  }
}

/// Gives each member that has run out of evaluations a message that quotes the caller's limit.
void report_spent_members(const Options& options, BatchResult& result) {
  for (Index k = 0; options.max_evaluations && k < std::ssize(result.members); ++k) {
    if (result.members[k].status == Status::max_evaluations) {
      Result own = result[k];
      own.history.clear();
      own.evaluations.values = *options.max_evaluations;
      out_of_evaluations(options).put_into(own);
      result.details[k] = std::move(own);
    }
  }
}

/// Makes a fit's result that of a better point, of which only the residual's norm is known.
void take_residual_norm(double norm, Result& result) {
  result.relative_residual *= norm / std::exchange(result.residual_norm, norm);
  result.objective = norm * norm / 2;
  result.gradient_norm = std::nan("");
  result.standard_errors.clear();
  result.rank.reset();
}

void fit_deferred_members(const FitBatch& batch, const FitJob& job, const Options& options,
                          const DeviceScheduler& scheduler, BatchResult& result) {
  std::vector<Index> members;
  for (Index k = 0; k < std::ssize(result.members); ++k) {
    if (job.outputs.progress[k] == FitProgress::deferred) {
      members.push_back(k);
    }
  }
  const auto errors_of = [&](Index member) {
    return std::span(job.outputs.standard_errors + member * job.parameters, job.parameters);
  };
  const auto finish = [&](Index member, Options own) {
    const Member reached = job.outputs.outcomes[member];
    const Index spent = reached.iterations;
    if (options.max_evaluations) {
      own.max_evaluations = std::max<Index>(1, *options.max_evaluations - spent);
    }
    Result alone = fit_alone(batch, job, member, own);
    alone.evaluations.values += spent;
    const std::span errors = errors_of(member);
    if (spent > 0 && alone.status == Status::max_evaluations &&
        reached.residual_norm < alone.residual_norm) {
      std::ranges::copy(errors, job.outputs.x + member * job.parameters);
      take_residual_norm(reached.residual_norm, alone);
    }
    std::ranges::fill(errors, std::nan(""));
    std::ranges::copy(alone.standard_errors, errors.begin());
    job.outputs.progress[member] = FitProgress::finished;
    return alone;
  };
  for (const Index late :
       run_deferred_members(members, options, scheduler, false, result, finish)) {
    std::ranges::fill(errors_of(late), std::nan(""));
  }
}

void run_rounds(FitJob job, const ResolvedOptions& resolved, const Bounds& bounds,
                DeviceScheduler& scheduler, BatchResult& result) {
  job.options = {resolved.rtol,
                 resolved.atol,
                 resolved.strict,
                 resolved.max_iterations,
                 resolved.given.max_evaluations.value_or(std::numeric_limits<Index>::max()),
                 {}};
  for (int j = 0; j < job.parameters; ++j) {
    job.options.bounds[j] = bounds[j];
  }
  const auto work = [&](BatchShare& share) {
    (share.device == Device::cpu() ? cpu::fit_members : cuda_plugin().fit_members)(job, share);
  };
  double* const x = job.outputs.x;
  std::vector<double> spare_x(x, x + (resolved.given.history ? result.standard_errors.size() : 0));
  job.outputs.x = resolved.given.history ? spare_x.data() : x;
  scheduler.run(std::ssize(result.members), work);
  if (resolved.given.history) {
    HistoryRoom room(result.members,
                     [&](Index k) { return job.outputs.progress[k] == FitProgress::finished; });
    job.outputs = {x,
                   job.outputs.standard_errors,
                   job.outputs.outcomes,
                   job.outputs.progress,
                   room.offsets(),
                   room.steps()};
    scheduler.run_again(work);
    result.histories = room.split();
  }
}

}  // namespace

BatchResult fit_batch(const FitBatch& batch, VectorView<double> x, const Options& options) {
  FitJob job;
  check_offsets(batch.offsets, take_model(batch, job));
  if (job.parameters < 1 || x.memory() != Memory::host) {
    throw InvalidInput("a batch of fits needs at least one parameter, and x in host memory");
  }
  const Index count = std::ssize(batch.offsets) - 1;
  check_vectors<double>(x, "x", count, job.parameters, false);
  check_writable<double>(x);
  const Bounds bounds = checked_bounds(batch.lower, batch.upper, job.parameters);
  check_small_batch_options(options);
  const ResolvedOptions resolved =
      resolve_options(options, {.task = Task::fit,
                                .size = job.parameters,
                                .is_quadratic = false,
                                .has_diagonal = true,
                                .is_batch = true,
                                .has_penalty = !batch.lower.empty() || !batch.upper.empty()});
  const bool is_host_code = job.function != nullptr && !job.function->on_device;
  if (is_host_code && (options.device.kind == Device::Kind::cuda || !options.devices.empty())) {
    throw InvalidInput("the model's function was not compiled by nvcc, and so cannot run on a GPU");
  }
  const bool takes_rounds = resolved.method == Method::lm && !resolved.ftol.any() &&
                            !resolved.xtol.any() && job.parameters <= most_batched_parameters &&
                            job.columns.size() <= most_batched_columns;
  // A row is evaluated with all of its derivatives.
  const Index work = (batch.offsets.back() - batch.offsets.front()) * (job.parameters + 1);
  DeviceScheduler scheduler(resolved,
                            {.host_functions = is_host_code || !takes_rounds, .work = work});

  BatchResult result;
  result.members.resize(count);
  std::vector progress(count, takes_rounds ? FitProgress::unstarted : FitProgress::deferred);
  result.standard_errors.assign(x.size(), std::nan(""));
  result.histories.resize(resolved.given.history ? count : 0);
  Consecutive<double> x_items(x, "x");
  job.offsets = batch.offsets.data();
  job.outputs = {x_items.data(),
                 result.standard_errors.data(),
                 result.members.data(),
                 progress.data(),
                 nullptr,
                 nullptr};
  if (takes_rounds) {
    run_rounds(job, resolved, bounds, scheduler, result);
  }
  fit_deferred_members(batch, job, options, scheduler, result);
  report_spent_members(options, result);
  x_items.write_back();
  scheduler.complete(result, [&](Index k) { return progress[k] == FitProgress::finished; });
  if (!takes_rounds) {
    result.devices = {result.summary.device = Device::cpu()};
  }
  return result;
}

}  // namespace thalweg

// Assembles a BatchResult, and turns its members into Results and its summary into text.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <ostream>
#include <utility>

#include "batch/batch_result.hpp"
#include "control/termination.hpp"
#include "thalweg/batch.hpp"
#include "thalweg/error.hpp"

namespace thalweg {
namespace {

using namespace detail;

Termination termination_of(const Member& member, const Result& summary) {
  ResolvedOptions options;
  options.task = summary.task;
  options.step = summary.step;
  const TerminationContext facts{options, member.iterations, member.measure, member.tolerance};
  switch (member.defect) {
    case Defect::non_finite_input:
      return non_finite_input();
    case Defect::asymmetric:
      return {member.status,
              "the matrix is not symmetric. If it holds one triangle, say which; otherwise use "
              "lstsq_batch."};
    case Defect::non_positive_diagonal:
      return {member.status,
              "not positive definite: a diagonal entry is not above 0. Check the matrix's signs, "
              "or use lstsq_batch."};
    case Defect::none:
      break;
  }
  switch (member.status) {
    case Status::converged:
      return converged(facts);
    case Status::max_iterations:
      return stopped_by(StoppingTest::max_iterations, facts);
    case Status::max_seconds:
      return {member.status, "the time limit was reached before its turn came. Raise the limit.",
              StoppingTest::max_seconds};
    case Status::stopped:
      return {member.status, "the interrupt stopped the batch before its turn came.",
              StoppingTest::interrupt};
    case Status::stagnated:
      return stagnated(facts);
    case Status::not_positive_definite:
      return {member.status, fmt::format("not positive definite: step {} found a direction with "
                                         "p'Ap <= 0. The matrix is indefinite or singular.",
                                         member.iterations + 1)};
    case Status::diverged:
      return summary.step == Step::constant
                 ? diverged(facts)
                 : Termination{member.status,
                               "the residual grew beyond recovery. The matrix is singular, with b "
                               "outside its range."};
    default:
      return non_finite(facts);
  }
}

}  // namespace

Index BatchResult::failures() const {
  return std::ranges::count_if(
      members, [](const Member& member) { return member.status != Status::converged; });
}

Result BatchResult::operator[](Index k) const {
  if (k < 0 || k >= std::ssize(members)) {
    throw InvalidInput(fmt::format("there is no member {} in a batch of {}", k, members.size()));
  }
  Result result;
  if (const auto found = details.find(k); found != details.end()) {
    result = found->second;
  } else {
    const Member& member = members[k];
    termination_of(member, summary).put_into(result);
    result.task = summary.task;
    result.method = summary.method;
    result.step = summary.step;
    result.preconditioner = summary.preconditioner;
    result.device = summary.device;
    result.iterations = member.iterations;
    result.objective = member.objective;
    result.gradient_norm = member.gradient_norm;
    result.residual_norm = member.residual_norm;
    result.relative_residual = member.relative_residual;
    if (summary.task == Task::solve && !std::isnan(member.backward_error)) {
      result.backward_error = member.backward_error;
    }
    if (const auto size = std::ssize(standard_errors) / std::ssize(members);
        size > 0 && member.status != Status::max_seconds && member.status != Status::stopped) {
      result.rank = size;
      if (const auto own = std::span(standard_errors).subspan(k * size, size);
          !std::isnan(own[0])) {
        result.standard_errors.assign(own.begin(), own.end());
      }
    }
  }
  if (!histories.empty()) {
    result.history = histories[k];
  }
  return result;
}

std::ostream& operator<<(std::ostream& stream, const BatchResult& result) {
  const Result& summary = result.summary;
  std::string devices;
  for (const Device device : result.devices) {
    devices += (devices.empty() ? ", on " : " and ") + to_string(device);
  }
  stream << summary.message
         << fmt::format("\n  method     {}, preconditioner {}{}", to_string(summary.method),
                        to_string(summary.preconditioner), devices);
  for (const std::string& note : summary.notes) {
    stream << "\n             " << note;
  }
  if (!summary.warning.empty()) {
    stream << "\n  warning    " << summary.warning;
  }
  return stream << fmt::format("\n  steps      at most {}\n  seconds    {:.3g}", summary.iterations,
                               summary.seconds.setup + summary.seconds.solve);
}

namespace detail {

void sum_up(BatchResult& result) {
  Result& summary = result.summary;
  for (const Member& member : result.members) {
    summary.iterations = std::max(summary.iterations, member.iterations);
  }

  const auto count = std::ssize(result.members);
  const Index failed =
      std::ranges::find_if(
          result.members, [](const Member& member) { return member.status != Status::converged; }) -
      result.members.begin();
  const Result first = failed < count ? result[failed] : Result{};
  summary.status = failed < count ? first.status : Status::converged;
  summary.stopped_by = failed < count ? first.stopped_by : StoppingTest::gradient;
  summary.message =
      failed < count
          ? fmt::format(
                "{} of {} members did not converge. The first is member {} (counting from 1): {}",
                result.failures(), count, failed + 1, first.message)
          : fmt::format("all {} members converged", count);

  const auto has_warning = [](const auto& entry) { return !entry.second.warning.empty(); };
  if (const auto warned = std::ranges::find_if(result.details, has_warning);
      warned != result.details.end()) {
    summary.warning =
        fmt::format("{} of {} members have a warning. The first is member {} (counting from 1): {}",
                    std::ranges::count_if(result.details, has_warning), count, warned->first + 1,
                    warned->second.warning);
  }
}

Member unstarted_member(Status status) {
  const double unknown = std::nan("");
  return {status, Defect::none, 0, unknown, unknown, unknown, unknown, unknown, unknown, unknown};
}

Result refused_member(Termination why) {
  Result result;
  std::move(why).put_into(result);
  result.objective = result.gradient_norm = result.residual_norm = result.relative_residual =
      std::nan("");
  return result;
}

void take_result(Index member, Result own, BatchResult& batch) {
  const double unknown = std::nan("");
  batch.members[member] = {own.status,
                           Defect::none,
                           own.iterations,
                           own.objective,
                           own.gradient_norm,
                           own.residual_norm,
                           own.relative_residual,
                           unknown,
                           unknown,
                           own.backward_error.value_or(unknown)};
  if (!batch.histories.empty()) {
    batch.histories[member] = std::exchange(own.history, {});
  }
  batch.details[member] = std::move(own);
}

HistoryRoom::HistoryRoom(const std::vector<Member>& counted,
                         const std::function<bool(Index)>& has_history) {
  offsets_.reserve(counted.size() + 1);
  for (Index k = 0; k < std::ssize(counted); ++k) {
    offsets_.push_back(offsets_.back() + (has_history(k) ? counted[k].iterations + 1 : 0));
  }
  // One item is added, so that there is always an array to point to.
  steps_.resize(offsets_.back() + 1);
}

std::vector<std::vector<Iteration>> HistoryRoom::split() const {
  std::vector<std::vector<Iteration>> histories;
  histories.reserve(offsets_.size() - 1);
  for (std::size_t k = 1; k < offsets_.size(); ++k) {
    histories.emplace_back(steps_.begin() + offsets_[k - 1], steps_.begin() + offsets_[k]);
  }
  return histories;
}

}  // namespace detail
}  // namespace thalweg

#include "precond/build_report.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace thalweg::detail {
namespace {

std::string shape_of(const BuildReport& report) {
  if (report.order.kind == Preconditioner::block_jacobi) {
    return fmt::format("blocks of {} rows and ", report.block_size);
  }
  if (report.order.kind != Preconditioner::amg) {
    return {};
  }
  return fmt::format("{} level{}, {} unknown{} a node and ", report.levels,
                     report.levels == 1 ? "" : "s", report.block_size,
                     report.block_size == 1 ? "" : "s");
}

}  // namespace

BuildReport pooled(BuildReport own, Comm& comm) {
  for (Index* const count : {&own.stored, &own.work, &own.repairs}) {
    *count = static_cast<Index>(comm.total(static_cast<double>(*count)));
  }
  for (int* const size : {&own.levels, &own.block_size}) {
    *size = static_cast<int>(std::ranges::max(comm.gather(*size)));
  }
  own.reused_analysis = comm.any(own.reused_analysis);
  own.rank_count = comm.count();
  return own;
}

std::vector<std::string> describe(const BuildReport& report, Index entries) {
  const std::string_view name = to_string(report.order.kind);
  const std::string_view type = report.order.in_float ? "float" : "double";
  if (report.order.kind == Preconditioner::chebyshev) {
    return {fmt::format("{} works in {}", name, type)};
  }
  std::vector<std::string> notes{
      fmt::format("{} has {}{:.2g} times the matrix's entries, in {}{}", name, shape_of(report),
                  static_cast<double>(report.stored) / static_cast<double>(entries), type,
                  report.reused_analysis ? ", from the analysis of an earlier matrix" : "")};
  if (report.rank_count > 1) {
    notes.push_back(
        fmt::format("{} works within each of the {} ranks, and leaves out their couplings", name,
                    report.rank_count));
  }
  if (report.repairs > 0) {
    notes.push_back(fmt::format(
        "the set-up of {} broke down at {} row{}, where the matrix is singular to rounding or "
        "indefinite, and recovered by leaving couplings out",
        name, report.repairs, report.repairs == 1 ? "" : "s"));
  }
  return notes;
}

}  // namespace thalweg::detail

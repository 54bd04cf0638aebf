// Composes what --json prints, which is one object and a newline. NaN and infinity become null.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "cli/report/report.hpp"
#include "cli/spectrum_report.hpp"
#include "cli/sweep.hpp"
#include "thalweg/batch.hpp"
#include "thalweg/inspect.hpp"
#include "thalweg/result.hpp"

namespace thalweg::cli {

struct DeviceList {
  int cpu_threads = 0;
  std::vector<CudaDeviceInfo> cuda{};
  std::string why_no_cuda{};
};

std::string to_json(const DeviceList& list);
std::string to_json(const Result& result, const std::vector<std::string>& names,
                    std::span<const double> x);
std::string to_json(const BatchResult& result, const MemberNames& names, std::span<const double> x);
std::string to_json(const std::vector<SweepRun>& runs, const std::vector<std::string>& names);
std::string to_json(const Inspection& facts, const std::optional<SpectrumReport>& report);

/// Returns the object for a run that ended in an exception.
std::string error_to_json(std::string_view status, std::string_view message);

}  // namespace thalweg::cli

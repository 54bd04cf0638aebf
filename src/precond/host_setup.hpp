// The host's share of setting up a preconditioner, and the analysis that it keeps for the next
// time.
#pragma once

#include "precond/amg/coarsening.hpp"
#include "precond/build_report.hpp"
#include "precond/config.hpp"

namespace thalweg::detail {

class HostSetup {
public:
  /// `single_precision` is of the caller's matrix.
  HostSetup(const Recipe& recipe, int threads, bool single_precision);

  int threads_for(const HostCsr& matrix) const { return setting_.threads_for(matrix); }

  /// G, for block Jacobi or FSAI.
  HostCsr factor(const HostCsr& matrix, BuildReport& report);

  /// The first level. It must not outlive this object.
  Coarsening coarsening(HostCsr matrix, BuildReport& report);

  void forget_analysis();

private:
  void forget_if_pattern_differs(const HostCsr& matrix);

  const Recipe& recipe_;
  Setting setting_;
  std::uint64_t fingerprint_ = 0;
  std::optional<HostCsr> fsai_factor_;
  MultigridAnalysis multigrid_;
};

}  // namespace thalweg::detail

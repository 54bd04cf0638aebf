// The sentences in which a PreconditionerSelector says what it chose, and why.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "solve/preconditioner_selector.hpp"

namespace thalweg::detail {

using enum Preconditioner;

std::string PreconditionerSelector::grounds_for(Preconditioner kind) const {
  switch (kind) {
    case amg:
      return facts_.has_near_null_space
                 ? "a near-null space was given"
                 : fmt::format("the rows sum to {:.1e} of the diagonal, as on a mesh",
                               std::max(facts_.constant_quotient(), 0.0));
    case fsai:
      return suits_multigrid() ? "multigrid's coarse levels miss the slow modes"
                               : "the rows do not sum to nearly 0, as amg needs";
    case low_rank:
      return "a few eigenvalues dominate";
    case cholesky:
      return facts_.is_sparse ? fmt::format("its factor has {:.2g} entries", factor_.entries)
                              : "the matrix is dense";
    default:
      return "it needs no set-up";
  }
}

std::string PreconditionerSelector::explain(const Offer& offer, const Observation& now,
                                            double remaining) const {
  const std::string_view from = to_string(kind_);
  const std::string_view to = to_string(offer.kind);
  const bool is_for_later = std::max(earlier_solves_, announced_solves_) > 0;
  const std::string gain =
      is_for_later
          ? fmt::format("{} is expected to be faster over this solve and those to come", to)
          : fmt::format("{} is expected to cost as much as {:.0f} of them", to,
                        std::ceil(offer.time / price(kind_).step));
  const std::string advice = kind_ == amg && now.iterations > 0 && !facts_.has_near_null_space
                                 ? "; a near-null space may help amg"
                                 : "";
  const std::string reasons = fmt::format("{}, since {}{}", gain, grounds_for(offer.kind), advice);
  if (offer.kind == kind_) {
    return fmt::format("auto set {} up again after step {}: that of an earlier matrix was too slow",
                       to, now.iterations);
  }
  return now.iterations == 0
             ? fmt::format("auto chose {}: {} would take about {:.0f} steps, and {}", to, from,
                           remaining, reasons)
             : fmt::format(
                   "auto moved from {} to {} after step {}: its pace pointed to {:.0f} more steps, "
                   "and {}",
                   from, to, now.iterations, remaining, reasons);
}

}  // namespace thalweg::detail

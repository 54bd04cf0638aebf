#include "optimize/probes/random_probes.hpp"

#include <cmath>

#include "base/mix_bits.hpp"

namespace thalweg::detail {
namespace {

/// Returns the response to a move of each variable by between half its length and all of it. The
/// signs depend on the probe's number and the variable alone, and not on the ranks.
std::optional<Items> probe(Neighbourhood& around, const Items& lengths, int number, double t = 1) {
  const Space& space = around.space();
  const Index first_key = number * space.whole_size() + space.first_item();
  return around.response(around.tabulate([&](Index i) {
    const double random = uniform_from(first_key + i) - 0.5;
    return around.feasible_offset(i, t * lengths[i] * (random + std::copysign(0.5, random)));
  }));
}

/// The search of equilibrate(). The energy of a move is its length times the response to it.
class Equilibration {
public:
  explicit Equilibration(Neighbourhood& around)
      : around_(around), share_(std::cbrt(around.space().epsilon())) {}

  Curvatures run() && {
    constexpr int most_rounds = 8;
    constexpr int probes_a_round = 3;
    constexpr int final_probes = 6;
    lengths_ = around_.tabulate([&](Index i) { return first_length(i); });
    response_.assign(lengths_.size(), 0);
    for (int round = 0; round < most_rounds; ++round) {
      if (!measure(probes_a_round)) {
        break;
      }
      if (round == 0) {
        travelled_ = mean([&](Index i) {
          return lengths_[i] > 0 ? curvature(i) * around_.extent(i) * around_.extent(i) : 0;
        });
      }
      if (rebalance()) {
        break;
      }
    }
    measure(final_probes);
    return {around_.tabulate([&](Index i) { return curvature(i); }), lengths_};
  }

private:
  double shortest(Index i) const {
    constexpr double roundings = 256;
    return roundings * around_.space().epsilon() * std::abs(around_.x[i]);
  }

  /// A variable that is still at 0 starts from a move that f can just show.
  double first_length(Index i) const {
    if (around_.x[i] != 0 || around_.gradient[i] == 0) {
      return std::max(share_ * around_.extent(i), shortest(i));
    }
    const double visible = around_.space().epsilon() * around_.objective_scale();
    const double length = visible / std::abs(around_.gradient[i]);
    return length > 0 ? std::min(length, share_) : share_;
  }

  /// A trace of the gradient is added, so that a variable without curvature gets a finite length.
  double force(Index i) const {
    return response_[i] + share_ * share_ * std::abs(around_.gradient[i]);
  }
  double curvature(Index i) const { return lengths_[i] > 0 ? force(i) / lengths_[i] : 0; }

  template <class Term>
  double mean(const Term& term) const {
    double sum = 0;
    for (Index i = 0; i < around_.size(); ++i) {
      sum += term(i);
    }
    return around_.total(sum) / static_cast<double>(around_.space().whole_size());
  }

  /// Shortens the moves until they stay in the domain.
  bool measure(int probes) {
    constexpr int most_retreats = 4;
    constexpr double retreat = 1e-3;
    for (int k = 0; k < most_retreats; ++k) {
      if (std::optional<Items> found = typical_response(around_, lengths_, probes)) {
        response_ = std::move(*found);
        return true;
      }
      caution_ *= retreat * retreat;
      lengths_ =
          around_.tabulate([&](Index i) { return std::max(retreat * lengths_[i], shortest(i)); });
    }
    return false;
  }

  /// Moves the energies towards a small share of what f has fallen by, or has yet to. Returns
  /// whether they were near that already.
  bool rebalance() {
    constexpr double near_enough = 10;
    const double remaining = mean([&](Index i) {
      const double slope = around_.slope[i];
      return response_[i] > 0 && lengths_[i] > 0 ? slope / curvature(i) * slope : 0;
    });
    const double known = std::max(travelled_, std::min(remaining, around_.objective_scale()));
    // A variable far from its origin can move no less than its rounding allows, and the others must
    // move as much to be felt beside it.
    const double least =
        around_.worst([&](Index i) { return curvature(i) * shortest(i) * shortest(i); }).ratio;
    const double energy = std::max(
        least, caution_ * share_ * share_ * (known > 0 ? known : around_.objective_scale()));
    const Items next = around_.tabulate([&](Index i) {
      const double alone = energy / force(i);
      if (!std::isnormal(alone)) {
        return lengths_[i];
      }
      return std::max(shortest(i),
                      lengths_[i] > 0 ? std::sqrt(lengths_[i]) * std::sqrt(alone) : alone);
    });
    const Index unsettled = around_.count([&](Index i) {
      return next[i] > near_enough * lengths_[i] || near_enough * next[i] < lengths_[i];
    });
    lengths_ = next;
    return unsettled == 0;
  }

  Neighbourhood& around_;
  /// The share of a variable's scale by which it is moved.
  double share_;
  double caution_ = 1;
  double travelled_ = 0;
  Items lengths_;
  Items response_;
};

}  // namespace

BackwardError measure_backward_error(Neighbourhood& around, const Items& tolerances, double goal) {
  constexpr int most_probes = 10;
  constexpr int least_doubtful_probes = 3;
  double magnification = 64;
  BackwardError found{zeros(tolerances.size()), {}};
  const auto ratio = [&](Index i) { return ratio_of(around.slope[i], found.response[i]); };
  Index failing = around.space().whole_size();
  for (int number = 0; number < most_probes; ++number) {
    const std::optional<Items> change = probe(around, tolerances, number, magnification);
    if (!change) {
      magnification = std::max(1.0, magnification / 4);
      continue;
    }
    for (Index i = 0; i < around.size(); ++i) {
      found.response[i] = std::max(found.response[i], std::abs((*change)[i]) / magnification);
    }
    // The terms of one response may cancel by chance, but seldom twice, and seldom by much.
    constexpr double beyond_chance = 1e3;
    const Index before =
        std::exchange(failing, around.count([&](Index i) { return ratio(i) > goal; }));
    const bool is_slow = number > 0 && 2 * failing > before;
    if (failing == 0 || (is_slow && (number + 1 >= least_doubtful_probes ||
                                     around.worst(ratio).ratio > beyond_chance * goal))) {
      break;
    }
  }
  found.worst = around.worst(ratio);
  return found;
}

std::optional<Items> typical_response(Neighbourhood& around, const Items& lengths, int probes) {
  // The moves have a mean square of 7/12 of their lengths' squares.
  const double weight = std::sqrt(12.0 / 7 / probes);
  Items response(lengths.size());
  for (int number = 0; number < probes; ++number) {
    const std::optional<Items> change = probe(around, lengths, number);
    if (!change) {
      return std::nullopt;
    }
    for (Index i = 0; i < around.size(); ++i) {
      response[i] = std::hypot(response[i], weight * (*change)[i]);
    }
  }
  return response;
}

Curvatures equilibrate(Neighbourhood& around) { return Equilibration(around).run(); }

}  // namespace thalweg::detail

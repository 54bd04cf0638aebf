#include "least_squares/nonlinear/probes.hpp"

#include <algorithm>

namespace thalweg::detail {
namespace {

/// More suspects than these are moved together only.
constexpr Index most_moved_alone = 20;

/// A move has a clear effect if it changes the residual by this share of its norm. Beyond the
/// second share it may have passed over what there was to find.
constexpr double clear_share = 0.01;
constexpr double excessive_share = 0.5;

/// The ways in which a parameter can leave its value. Each is a path with an exponent u, on which
/// the distance grows with u, so that bisection in u suits any unit.
enum class Path { outwards, towards_zero, beyond_zero };

double place_on(Path path, double item, double exponent) {
  const double power = std::exp2(exponent);
  if (path == Path::beyond_zero) {
    return item != 0 ? -item * power : -power;
  }
  if (path == Path::outwards) {
    return item != 0 ? item * (1 + power) : power;
  }
  return item / (1 + power);
}

struct Move {
  Index parameter;
  Path path;
};

/// The search along one path, or along one for each of several parameters at once.
class PathSearch {
public:
  /// `base` has the residual `r`. `scratch` is overwritten.
  PathSearch(ResidualSource& source, const Candidate& base, const Vector& r, double noise,
             Vector& scratch)
      : source_(source), base_(base), r_(r), noise_(noise), scratch_(scratch), best_(base) {}

  /// Returns whether the path reaches a clear effect.
  bool search(std::vector<Move> moves) {
    moves_ = std::move(moves);
    const std::optional<Sample> edge = find_edge();
    if (edge) {
      scan_from(*edge);
      // The best sample may be far up the side of its dip.
      for (const double stride : {1.0, 0.5}) {
        if (const double middle = best_exponent_; has_improved()) {
          sample(middle - stride);
          sample(middle + stride);
        }
      }
    }
    return edge.has_value();
  }

  const Candidate& best() const { return best_; }
  bool has_improved() const { return best_.norm < base_.norm - noise_; }
  bool has_effect() const { return has_effect_; }
  /// A point on a bound that is as good as the base, unless its x is empty.
  const Candidate& tie_on_bound() const { return tie_on_bound_; }

private:
  /// Exponents up to this size span 76 powers of ten.
  static constexpr double farthest = 127;

  struct Sample {
    double exponent;
    double norm;
    /// The norm of the change in the residual.
    double change;
    /// Whether bounds have stopped all that move, so that the path ends here.
    bool is_last;
  };

  Sample sample(double exponent) {
    Parameters x = base_.x;
    bool is_last = true;
    bool starts_off_bounds = true;
    for (const auto [j, path] : moves_) {
      const Bound bound = source_.bounds()[j];
      starts_off_bounds = starts_off_bounds && bound.lower < x[j] && x[j] < bound.upper;
      const double wanted = source_.columns().rounded(place_on(path, x[j], exponent));
      x[j] = bound.project(wanted);
      is_last = is_last && x[j] != wanted;
      if (!std::isfinite(x[j])) {
        return {exponent, base_.norm, 0, true};
      }
    }
    if (x == base_.x) {
      return {exponent, base_.norm, 0, is_last};
    }
    source_.heed_time_limit();
    const double norm = source_.evaluate(x, scratch_);
    source_.rows().assign(scratch_, {{1, scratch_}, {-1, r_}});
    has_effect_ = has_effect_ || std::abs(norm - base_.norm) > noise_;
    if (is_last && starts_off_bounds && norm <= base_.norm + noise_) {
      tie_on_bound_ = {x, norm};
    }
    if (norm < best_.norm) {
      best_ = {std::move(x), norm};
      best_exponent_ = exponent;
    }
    return {exponent, norm, source_.rows().norm(scratch_), is_last};
  }

  /// Leaving the domain counts as an effect.
  bool is_clear(const Sample& at) const {
    return !(at.change <= std::max(clear_share * base_.norm, noise_));
  }

  /// Returns the first point of the path with a clear effect, by strides that double and then by
  /// bisection.
  std::optional<Sample> find_edge() {
    constexpr int most_bisections = 30;
    Sample far = sample(0);
    Sample near = far;
    while (!is_clear(far)) {
      if (far.is_last || far.exponent >= farthest) {
        return std::nullopt;
      }
      near = std::exchange(far, sample(2 * far.exponent + 1));
    }
    while (is_clear(near) && near.exponent > -farthest) {
      far = std::exchange(near, sample(2 * near.exponent - 1));
    }
    for (int k = 0; k < most_bisections && is_clear(far) && !is_clear(near); ++k) {
      if (far.exponent - near.exponent <= 1 && far.change <= excessive_share * base_.norm) {
        break;
      }
      const Sample middle = sample((near.exponent + far.exponent) / 2);
      (is_clear(middle) ? far : near) = middle;
    }
    return far;
  }

  /// Follows a fall outwards. After a rise, it looks further in for a dip too shallow to be clear.
  void scan_from(const Sample& edge) {
    constexpr int most_inward_samples = 4;
    if (edge.norm < base_.norm) {
      for (Sample last = edge; !last.is_last && last.exponent < farthest;) {
        const Sample next = sample(last.exponent + 1);
        if (!(next.norm < last.norm - noise_)) {
          return;
        }
        last = next;
      }
    }
    for (int k = 1; k <= most_inward_samples && !has_improved(); ++k) {
      if (sample(edge.exponent - 2 * k).change <= noise_) {
        return;
      }
    }
  }

  ResidualSource& source_;
  const Candidate& base_;
  const Vector& r_;
  double noise_;
  Vector& scratch_;
  std::vector<Move> moves_;
  Candidate best_;
  double best_exponent_ = 0;
  Candidate tie_on_bound_;
  bool has_effect_ = false;
};

/// Searches the paths of a group of parameters, until one leads to a better point.
void search_paths(PathSearch& search, const std::vector<Index>& group, const Parameters& x) {
  const auto along = [&](Path first, Path others) {
    std::vector<Move> moves;
    moves.reserve(group.size());
    for (const Index j : group) {
      const Path path = moves.empty() ? first : others;
      // A parameter that is 0 cannot come nearer to it, and joins the others by going outwards.
      moves.push_back({j, path == Path::towards_zero && x[j] == 0 ? Path::outwards : path});
    }
    return !search.has_improved() && search.search(std::move(moves));
  };
  const bool are_zero = std::ranges::all_of(group, [&](Index j) { return x[j] == 0; });
  // Zero is crossed last, since a function is the likeliest to fail there.
  const bool changes_before_zero = !are_zero && along(Path::towards_zero, Path::towards_zero);
  along(Path::outwards, Path::outwards);
  if (!changes_before_zero) {
    along(Path::beyond_zero, Path::beyond_zero);
  }
  if (group.size() > 1) {
    along(Path::beyond_zero, Path::towards_zero);
    along(Path::towards_zero, Path::beyond_zero);
  }
}

}  // namespace

Probed probe(ResidualSource& source, const FitPoint& point, const std::vector<Index>& suspects,
             double noise) {
  if (suspects.empty()) {
    return {};
  }
  Space& rows = source.rows();
  Vector scratch = rows.allocate();
  Vector r = rows.allocate();
  rows.copy(point.r, r);
  // Each search starts from the best point that the earlier ones have found.
  Candidate base{point.x, point.norm};

  Probed probed;
  const auto has_effect = [&](const std::vector<Index>& group) {
    PathSearch search(source, base, r, noise, scratch);
    search_paths(search, group, base.x);
    const bool is_tie = search.has_effect() && !search.tie_on_bound().x.empty();
    if (search.has_improved() || is_tie) {
      base = search.has_improved() ? search.best() : search.tie_on_bound();
      source.evaluate(base.x, r);
    }
    if (search.has_effect()) {
      probed.effective.insert(probed.effective.end(), group.begin(), group.end());
    }
    return search.has_effect();
  };

  std::vector<Index> rest;
  for (Index k = 0; k < std::ssize(suspects); ++k) {
    if (k >= most_moved_alone || !has_effect({suspects[k]})) {
      rest.push_back(suspects[k]);
    }
  }
  const bool has_escaped = base.x != point.x;
  if (std::ssize(suspects) > most_moved_alone || (rest.size() > 1 && !has_escaped)) {
    has_effect(rest);
  }
  if (base.x != point.x) {
    probed.escape = std::move(base);
  }
  return probed;
}

Parameters rescaled(ResidualSource& source, const Parameters& start) {
  constexpr double much = 0.9;
  const Index size = std::ssize(start);
  FitPoint point{start, source.rows().allocate()};
  for (Index round = 0; round < 2 * size && size <= most_moved_alone; ++round) {
    point.norm = source.evaluate(point.x, point.r);
    const double noise = ParameterAtEnd::noise_margin * source.rows().epsilon() * point.norm;
    Candidate best{{}, much * point.norm};
    for (Index j = 0; j < size; ++j) {
      if (Candidate found = probe(source, point, {j}, noise).escape; found.norm < best.norm) {
        best = std::move(found);
      }
    }
    if (best.x.empty()) {
      break;
    }
    point.x = std::move(best.x);
  }
  return point.x != start ? point.x : Parameters();
}

}  // namespace thalweg::detail

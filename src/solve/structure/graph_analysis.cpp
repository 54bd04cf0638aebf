#include "solve/structure/graph_analysis.hpp"

#include <array>
#include <bit>
#include <cmath>

#include "distributed/reduce_at_owners.hpp"
#include "solve/structure/components.hpp"

namespace thalweg::detail {
namespace {

/// Where coefficients jump by a factor c, the couplings have the strength 1 / sqrt(c) or less. The
/// strongest coupling of a row of a finite-element matrix is above this.
constexpr double region_strength = 3e-2;

/// Whether a number has at most 12 significant bits, which is half of those of a float.
bool has_few_bits(double number) {
  constexpr std::uint64_t lower_bits = (std::uint64_t{1} << 41U) - 1;
  return (std::bit_cast<std::uint64_t>(number) & lower_bits) == 0;
}

/// The sums over the rows of a component, whose constant vector is v.
struct Totals {
  Index label = 0;
  double trace = 0;
  /// This is v'Av.
  double energy = 0;
  /// These count the rows that do not add up to zero, and the edges that lead elsewhere.
  double grounded_rows = 0;
  double ties = 0;
  /// These count the rows whose sums are negative, and those whose sums are clearly positive.
  double negative_rows = 0;
  double positive_rows = 0;
  /// This counts the rows whose couplings may have been rounded when they were added up.
  double inexact_rows = 0;

  /// Rounding gives row sums of both signs. Tiny ones that are all positive are meant, and so is
  /// any at all where there was nothing to round, as in a stencil of integers.
  bool is_grounded() const {
    const bool is_raised = positive_rows > 0 || (inexact_rows == 0 && energy > 0);
    return grounded_rows > 0 || (is_raised && negative_rows == 0);
  }

  /// The shares are those of RowNumbers.
  void add_row(double diagonal, double sum, double zero_share, double positive_share) {
    const auto count = [](bool condition) { return static_cast<double>(condition); };
    trace += diagonal;
    energy += sum;
    grounded_rows += count(!(std::abs(sum) <= zero_share * diagonal));
    negative_rows += count(sum < 0);
    positive_rows += count(sum > positive_share * diagonal);
    inexact_rows += count(!has_few_bits(diagonal - sum));
  }

  void add(const Totals& piece) {
    trace += piece.trace;
    energy += piece.energy;
    grounded_rows += piece.grounded_rows;
    ties += piece.ties;
    negative_rows += piece.negative_rows;
    positive_rows += piece.positive_rows;
    inexact_rows += piece.inexact_rows;
  }
};

/// Adds up the pieces of each component.
std::vector<Totals> add_up(std::vector<Totals> pieces) {
  std::ranges::stable_sort(pieces, {}, &Totals::label);
  std::vector<Totals> wholes;
  for (const Totals& piece : pieces) {
    if (wholes.empty() || wholes.back().label != piece.label) {
      wholes.push_back({piece.label});
    }
    wholes.back().add(piece);
  }
  return wholes;
}

/// The ends of an edge between two components, each as its first row.
using Tie = std::pair<Index, Index>;

/// Counts each edge that leaves a component in the totals of its piece. `ties` is as below.
template <class T>
void add_ties(const RowGraph<T>& graph, const Components& components, std::vector<Totals>& pieces,
              std::vector<Tie>* ties) {
  const Range own = graph.own();
  const auto label_of = graph.with_ghosts([&](Index i) { return components.label_of(i); });
  const auto first_row = [&](Index row) { return label_of(row) >= 0 ? label_of(row) : row; };
  const auto add_tie = [&](Index row, double value) {
    if (const std::int32_t piece = components.piece_of_row[row - own.first];
        piece != Components::none) {
      pieces[piece].energy -= value;
      ++pieces[piece].ties;
    }
  };
  const auto is_inside = [piece_of = components.piece_of_row.data(), own](const auto row,
                                                                          Range /*rows*/) {
    const std::int32_t piece = piece_of[row.number - own.first];
    std::int32_t differences = 0;
    for (Index k = 0; k < row.size; ++k) {
      const Index j = row.column(k);
      differences |= own.contains(j) ? piece_of[j - own.first] ^ piece : 1;
    }
    return differences == 0;
  };
  graph.for_each_unsettled_edge(is_inside, [&](Index i, Index j, T value) {
    if (label_of(i) == label_of(j)) {
      return;
    }
    add_tie(i, value);
    if (ties != nullptr && std::ssize(*ties) < own.size()) {
      ties->emplace_back(first_row(i), first_row(j));
    }
    if (graph.is_triangle()) {
      add_tie(j, value);
    }
  });
}

/// Returns the totals of the components whose first rows are on this rank. If `ties` is not null,
/// it gets the first few edges between components. A row that is in none stands for itself there.
template <class T>
std::vector<Totals> totals_of(const RowGraph<T>& graph, const Components& components,
                              const RowNumbers<T>& rows, std::vector<Tie>* ties = nullptr) {
  std::vector<Totals> pieces;
  pieces.reserve(components.labels.size());
  for (const Index label : components.labels) {
    pieces.push_back({label});
  }
  const Range own = graph.own();
  bool has_ties = std::ranges::any_of(components.labels, [](Index label) { return label != 0; });
  for (Index i = 0; i < own.size();) {
    const std::int32_t number = components.piece_of_row[i];
    if (number == Components::none) {
      has_ties = true;
      ++i;
      continue;
    }
    // The sums stay in registers over a run of rows.
    Totals piece = pieces[number];
    for (; i < own.size() && components.piece_of_row[i] == number; ++i) {
      piece.add_row(rows.diagonal[i], rows.sums[i], rows.zero_share, rows.positive_share);
    }
    pieces[number] = piece;
  }

  const Partition* const partition = graph.partition();
  if (total_of(partition, has_ties ? 1 : 0) > 0 && (partition != nullptr || !pieces.empty())) {
    add_ties(graph, components, pieces, ties);
  }

  return reduce_at_owners(partition, std::move(pieces), &Totals::label, add_up);
}

/// What the rows of the regions have in common.
struct RowSurvey {
  /// The ratio of the largest diagonal entry to the smallest.
  double spread = 1;
  /// Whether most rows add up to nearly zero, as a Laplacian's do.
  bool is_balanced = false;
  bool has_negative_sums = false;
  /// The rows in no region that add up to zero.
  double ungrounded_loose_rows = 0;
};

template <class T>
RowSurvey survey_of(const Components& regions, const RowNumbers<T>& rows, const Space& space,
                    int threads) {
  struct Part {
    double largest = 0;
    double smallest = HUGE_VAL;
    Index balance = 0;
    Index negative = 0;
    Index loose = 0;
  };
  std::vector<Part> parts(threads);
  cpu::for_each_part(threads, [&](int number) {
    const Range own = cpu::share(std::ssize(rows.diagonal), number, threads);
    Part part;
    for (Index i = own.first; i < own.end; ++i) {
      if (regions.piece_of_row[i] == Components::none) {
        part.loose += rows.sums_to_zero(i) ? 1 : 0;
        continue;
      }
      part.largest = std::max<double>(part.largest, rows.diagonal[i]);
      part.smallest = std::min<double>(part.smallest, rows.diagonal[i]);
      const double margin = balanced_share * rows.diagonal[i];
      part.balance += std::abs(rows.sums[i]) <= margin ? 1 : -1;
      part.negative += rows.sums[i] < -margin ? 1 : 0;
    }
    parts[number] = part;
  });
  double largest = 0;
  double smallest = HUGE_VAL;
  std::array<double, 3> counts{};
  auto& [balance, negative, loose] = counts;
  for (const Part& part : parts) {
    largest = std::max(largest, part.largest);
    smallest = std::min(smallest, part.smallest);
    balance += static_cast<double>(part.balance);
    negative += static_cast<double>(part.negative);
    loose += static_cast<double>(part.loose);
  }
  space.add_shares(counts);
  largest = space.largest_of(largest);
  return {largest * space.largest_of(1 / smallest), balance > 0, negative > 0, loose};
}

/// Whether no coupling is positive. With a negative row sum, that makes the matrix a Laplacian
/// whose rows and columns have been scaled.
template <class T>
bool has_only_negative_couplings(const RowGraph<T>& graph, const Space& space) {
  return space.total_of(graph.has_edge_where([](T value) { return value > 0; }) ? 1 : 0) == 0;
}

/// Whether a short chain of ties leads from every region and every loose row to a row that does not
/// add up to zero. Then no component is singular, and they need not be found. It is for one rank.
template <class T>
bool is_all_tied_to_ground(const Components& regions, const std::vector<Totals>& totals,
                           const std::vector<Tie>& ties, const RowNumbers<T>& rows) {
  cpu::ScratchVector<char> floats(rows.sums.size());
  for (std::size_t i = 0; i < floats.size(); ++i) {
    floats[i] = regions.piece_of_row[i] == Components::none && rows.sums_to_zero(i) ? 1 : 0;
  }
  for (const Totals& region : totals) {
    floats[region.label] = region.grounded_rows == 0 ? 1 : 0;
  }
  constexpr int sweeps = 4;
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    for (const auto& [one, other] : ties) {
      floats[one] = floats[other] = std::min(floats[one], floats[other]);
    }
  }
  return std::ranges::find(floats, 1) == floats.end();
}

std::vector<Index> singular_labels(const Components& components, const std::vector<Totals>& totals,
                                   const Partition* partition) {
  std::vector<Index> singular;
  for (const Totals& component : totals) {
    if (!component.is_grounded()) {
      singular.push_back(component.label);
    }
  }
  singular = allgather(partition, std::move(singular));
  std::vector<Index> labels(singular.empty() ? 0 : components.piece_of_row.size());
  for (Index i = 0; i < std::ssize(labels); ++i) {
    const Index label = components.label_of(i);
    labels[i] = std::ranges::binary_search(singular, label) ? label : Components::none;
  }
  return labels;
}

}  // namespace

template <class T>
GraphFindings analyse_graph(const RowGraph<T>& graph, const RowNumbers<T>& rows,
                            const Space& space) {
  const Components regions = find_components(graph, rows.diagonal, region_strength);
  const bool is_whole = graph.partition() == nullptr;
  std::vector<Tie> ties;
  const std::vector<Totals> totals = totals_of(graph, regions, rows, is_whole ? &ties : nullptr);
  double stiffness = 1;
  std::array<double, 2> counts{};
  auto& [tied_regions, ungrounded_regions] = counts;
  for (const Totals& region : totals) {
    tied_regions += region.ties > 0 ? 1 : 0;
    ungrounded_regions += region.grounded_rows == 0 ? 1 : 0;
    if (region.ties > 0 || region.is_grounded()) {
      stiffness = std::max(stiffness, 1 / std::max(region.energy / region.trace, space.epsilon()));
    }
  }
  space.add_shares(counts);
  stiffness = space.largest_of(stiffness);

  GraphFindings found;
  SlowModes& modes = found.slow_modes;
  // The constant vector drops to zero within one cell, where the true mode takes the whole width of
  // the soft material. In two dimensions that is up to sqrt(size) cells, and so is the region's.
  const auto size = static_cast<double>(space.whole_size());
  if (stiffness * floating_quotient > 1) {
    modes.measured = stiffness * std::sqrt(size);
  }
  const RowSurvey survey = survey_of(regions, rows, space, graph.threads());
  modes.suspected =
      std::max(modes.measured, suspected_amplification(survey.is_balanced, survey.spread, size));
  // In a scaled matrix a region's lowest mode is not constant, and so cannot be weighed.
  if (survey.has_negative_sums &&
      ((tied_regions > 1 && !survey.is_balanced) || has_only_negative_couplings(graph, space))) {
    modes.suspected = HUGE_VAL;
  }

  if (tied_regions == 0 && survey.ungrounded_loose_rows == 0) {
    found.singular_labels = singular_labels(regions, totals, graph.partition());
  } else if (ungrounded_regions + survey.ungrounded_loose_rows > 0 &&
             !(is_whole && is_all_tied_to_ground(regions, totals, ties, rows))) {
    const Components components = find_components(graph, rows.diagonal, 0);
    found.singular_labels =
        singular_labels(components, totals_of(graph, components, rows), graph.partition());
  }
  return found;
}

template GraphFindings analyse_graph(const RowGraph<float>&, const RowNumbers<float>&,
                                     const Space&);
template GraphFindings analyse_graph(const RowGraph<double>&, const RowNumbers<double>&,
                                     const Space&);

}  // namespace thalweg::detail

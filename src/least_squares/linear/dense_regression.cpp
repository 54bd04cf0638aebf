#include "least_squares/linear/dense_regression.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "least_squares/linear/active_set.hpp"
#include "least_squares/linear/centring.hpp"
#include "least_squares/linear/weighted_qr.hpp"

namespace thalweg::detail {
namespace {

/// Returns the weighted mean of the items if it is a large offset, and otherwise 0. `shares` are
/// the square roots of weights that add up to 1.
double offset_of(std::span<const double> items, std::span<const double> shares) {
  // The second pass finds what the first has lost to rounding.
  double mean = 0;
  for (int pass = 0; pass < 2; ++pass) {
    double change = 0;
    for (std::size_t i = 0; i < shares.size(); ++i) {
      change += shares[i] * shares[i] * (items[i] - mean);
    }
    mean += change;
  }
  double variance = 0;
  for (std::size_t i = 0; i < shares.size() && mean != 0; ++i) {
    const double deviation = shares[i] * (items[i] - mean) / mean;
    variance += deviation * deviation;
  }
  return large_offset * large_offset * variance < 1 ? mean : 0;
}

class DenseRegression {
public:
  /// With `spares_constant`, the terms do not act on a constant column's item.
  DenseRegression(HostRegression data, const Regression<double>& terms, bool spares_constant)
      : terms_(terms),
        rows_(std::ssize(data.b)),
        size_(data.matrix.columns()),
        observations_(rows_ - std::ranges::count(data.row_scale, 0)),
        is_single_(data.single_precision),
        system_{std::move(data.matrix), std::move(data.b),
                is_single_ ? std::numeric_limits<float>::epsilon()
                           : std::numeric_limits<double>::epsilon()} {
    choose_centring(data.row_scale, spares_constant);
    // Centring comes first, since weighting a large offset would round away the digits that matter.
    for (Index j = 0; j <= size_; ++j) {
      const std::span<double> column = j < size_ ? system_.matrix.column(j) : system_.b;
      const double shift =
          centring_.is_used() ? (j < size_ ? centring_.shifts[j] : centring_.b_shift) : 0;
      for (Index i = 0; i < rows_; ++i) {
        column[i] = data.row_scale[i] * (column[i] - shift);
      }
    }
    for (Index j = 0; j < penalised() && terms.ridge > 0; ++j) {
      system_.matrix(rows_ + j, j) = std::sqrt(terms.ridge);
    }
    system_.b.resize(system_.matrix.rows());
  }

  DenseAnswer solve() {
    std::optional<WeightedQr> qr(system_);
    DenseFindings findings{.sensitivity = qr->sensitivity()};
    if (terms_.ridge > 0 && qr->is_stiff() && findings.sensitivity > 1) {
      // The ridge is lighter than the rounding of dependent columns. The shortest minimiser, which
      // is the limit of a vanishing ridge, is then the better answer.
      qr.emplace(system_, false);
    }
    findings.rank = qr->structure().rank();
    findings.lost_a_column = qr->has_doubtful_rank() || (keeps_offsets_ && findings.rank < size_);
    const BasicSolution basic = qr->solve_basic(system_.b);
    DenseAnswer answer{in_callers_numbers(basic.x), findings};
    if (findings.rank < size_) {
      shorten(*qr, answer);
    } else if (observations_ > size_ && terms_.ridge == 0) {
      const auto freedom = static_cast<double>(observations_ - size_);
      answer.standard_errors = standard_errors(*qr, norm_of(basic.residual) / std::sqrt(freedom));
    }
    return measured(std::move(answer));
  }

  std::optional<DenseAnswer> solve_with_penalty(const std::vector<double>& x, double most_work) {
    const auto found = solve_by_active_set(system_, {terms_.l1, terms_.nonnegative},
                                           centring_.to_centred(x), most_work);
    if (!found) {
      return std::nullopt;
    }
    return measured(
        {in_callers_numbers(found->x),
         {.rank = size_,
          .sensitivity = found->sensitivity,
          .lost_a_column = found->has_doubtful_rank || (keeps_offsets_ && found->is_deficient)}});
  }

private:
  Index penalised() const { return terms_.intercept ? size_ - 1 : size_; }
  double rounded(double value) const { return is_single_ ? static_cast<float>(value) : value; }

  /// Returns the intercept's column, or else any constant one, or else -1.
  Index find_anchor() const {
    if (terms_.intercept) {
      return size_ - 1;
    }
    for (Index j = 0; j < size_; ++j) {
      const std::span<const double> column = system_.matrix.column(j);
      if (column[0] != 0 && std::ranges::count(column, column[0]) >= rows_) {
        return j;
      }
    }
    return -1;
  }

  void choose_centring(std::vector<double> shares, bool spares_constant) {
    const Index anchor = observations_ > 0 ? find_anchor() : -1;
    if (anchor < 0) {
      return;
    }
    const double total = norm_of(shares);
    for (double& share : shares) {
      share /= total;
    }
    Centring centring{anchor, system_.matrix(0, anchor), std::vector<double>(size_),
                      offset_of(system_.b, shares)};
    for (Index j = 0; j < size_; ++j) {
      centring.shifts[j] = j == anchor ? 0 : offset_of(system_.matrix.column(j), shares);
      system_.offsets.push_back(centring.shifts[j] / centring.anchor_value);
    }
    // A term of the objective that acts on the anchor's item rules out the change of variables.
    if (!spares_constant) {
      keeps_offsets_ = norm_of(centring.shifts) != 0;
      return;
    }
    system_.anchor = anchor;
    if (centring.b_shift != 0 || norm_of(centring.shifts) != 0) {
      centring_ = std::move(centring);
    }
  }

  /// The anchor's item is rounded last, so that it makes up for the rounding of the others.
  std::vector<double> in_callers_numbers(std::vector<double> y) const {
    for (Index j = 0; j < size_; ++j) {
      y[j] = j == centring_.anchor ? y[j] : rounded(y[j]);
    }
    std::vector<double> x = centring_.to_callers(std::move(y));
    std::ranges::transform(x, x.begin(), [this](double item) { return rounded(item); });
    return x;
  }

  std::vector<double> residual_of(const std::vector<double>& x) const {
    return exact_residual(system_.matrix, system_.b, centring_.to_centred(x));
  }

  /// Leaves the anchor's item out of the norm that is minimised. The corrections then fit it.
  ColumnDependencies without_anchor(ColumnDependencies found) const {
    const Index row = std::ranges::find(found.basic, system_.anchor) - found.basic.begin();
    for (Index j = 0; j < found.weights.columns() && row < found.weights.rows(); ++j) {
      found.weights(row, j) = 0;
    }
    return found;
  }

  /// Whether x has the fitted values of the basic solution, up to the rounding of that one.
  bool fits_like(const std::vector<double>& x, const std::vector<double>& basic) const {
    const std::vector<double> centred = centring_.to_centred(basic);
    std::vector<double> step = centring_.to_centred(x);
    std::vector<double> terms(size_);
    for (Index j = 0; j < size_; ++j) {
      step[j] -= centred[j];
      terms[j] = centred[j] * norm_of(system_.matrix.column(j));
    }
    double rounding = 0;
    if (centring_.is_used()) {
      for (Index j = 0; j < size_; ++j) {
        const double offset = j == system_.anchor ? 1 : system_.offsets[j];
        rounding += roundings_of_data * system_.precision * std::abs(offset * basic[j]);
      }
      // Every x has the constant error that comes from rounding the anchor's item.
      step[system_.anchor] = std::abs(step[system_.anchor]) <= rounding ? 0 : step[system_.anchor];
      rounding *= norm_of(system_.matrix.column(system_.anchor));
    }
    const double b_norm = norm_of(system_.b);
    const double allowed = std::sqrt(system_.precision) * b_norm +
                           rank_threshold(system_.matrix, system_.precision) * norm_of(terms) +
                           offset_allowance(rounding, norm_of(residual_of(basic)), b_norm);
    const std::vector<double> zeros(system_.b.size());
    return norm_of(exact_residual(system_.matrix, zeros, step)) <= allowed;
  }

  /// Replaces the basic solution by the shortest minimiser that fits as well.
  void shorten(WeightedQr& qr, DenseAnswer& answer) const {
    const ColumnDependencies dependencies = qr.structure().dependencies();
    const auto attempt = [&](bool counts_anchor) {
      std::vector<double> x = shortest_minimiser(
          counts_anchor ? centring_.to_callers(dependencies) : without_anchor(dependencies),
          answer.x, [&](const std::vector<double>& from) {
            return centring_.step_to_callers(qr.solve_basic(residual_of(from)).x);
          });
      std::ranges::transform(x, x.begin(), [this](double item) { return rounded(item); });
      const bool fits = fits_like(x, answer.x);
      answer.x = fits ? x : answer.x;
      return fits;
    };
    // A ridge spares the intercept, and so does its limit.
    answer.findings.is_longer = !attempt(terms_.ridge == 0);
    if (answer.findings.is_longer && centring_.is_used()) {
      attempt(false);
    }
  }

  std::vector<double> standard_errors(WeightedQr& qr, double sigma) const {
    std::vector<double> errors = qr.standard_errors(sigma);
    if (centring_.is_used()) {
      std::vector<double> combination = system_.offsets;
      combination[system_.anchor] = -1;
      errors[system_.anchor] = qr.standard_error_of(combination, sigma);
    }
    return errors;
  }

  DenseAnswer measured(DenseAnswer answer) const {
    const std::vector<double> residual = residual_of(answer.x);
    answer.findings.residual_norm = norm_of(std::span(residual).first(rows_));
    answer.findings.was_centred = centring_.is_used();
    return answer;
  }

  const Regression<double>& terms_;
  Index rows_;
  Index size_;
  Index observations_;
  bool is_single_;
  DenseSystem system_;
  Centring centring_;
  /// Whether there are large offsets beside a constant column, and they could not be subtracted.
  bool keeps_offsets_ = false;
};

}  // namespace

DenseAnswer solve_by_qr(HostRegression data, const Regression<double>& terms) {
  return DenseRegression(std::move(data), terms, terms.intercept || terms.ridge == 0).solve();
}

std::optional<DenseAnswer> solve_with_penalty(HostRegression data, const Regression<double>& terms,
                                              const std::vector<double>& x, double most_work) {
  if (!terms.intercept && terms.l1 == 0 && terms.ridge == 0) {
    // A constant column can anchor the centring if its bound turns out not to matter.
    DenseRegression relaxed(data, terms, true);
    auto answer = relaxed.solve_with_penalty(x, most_work);
    if (!answer || std::ranges::all_of(answer->x, [](double item) { return item >= 0; })) {
      return answer;
    }
  }
  return DenseRegression(std::move(data), terms, terms.intercept).solve_with_penalty(x, most_work);
}

}  // namespace thalweg::detail

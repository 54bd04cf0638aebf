#include "least_squares/linear/direct_solve.hpp"

#include <fmt/core.h>

#include <cmath>

#include "least_squares/linear/scaled_regression.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {
namespace {

/// The estimate of the error comes from one random perturbation, and so gets a wide margin.
constexpr double largest_sensitivity = 1e-4;

std::optional<DenseAnswer> solve_here(HostRegression data, const LoadedRegression& given,
                                      const std::vector<double>& x) {
  // The active-set method takes a factorisation for each item that enters or leaves.
  constexpr double most_active_set_work = 4 * affordable_qr.work;
  try {
    return given.has_penalty() ? solve_with_penalty(std::move(data), given, x, most_active_set_work)
                               : solve_by_qr(std::move(data), given);
  } catch (const ResourceError&) {
    return std::nullopt;
  }
}

std::string warning_for(const DenseFindings& findings) {
  if (!(findings.sensitivity <= largest_sensitivity)) {
    return fmt::format(
        "the columns are so nearly dependent that the rounding of the data changes x by about "
        "{:.0e} "
        "of its size. Drop a column, or regularise with a larger ridge.",
        findings.sensitivity);
  }
  if (findings.lost_a_column) {
    return "a column differs from the others, or from a constant, only in its last digits, and was "
           "taken to be dependent. If the difference is real, subtract the columns' offsets.";
  }
  if (findings.is_longer) {
    return "the columns are dependent, and the shortest of the minimisers would lose the fit to "
           "rounding, so x is another of them. Centre the columns and give them like sizes.";
  }
  return {};
}

}  // namespace

bool DenseBudget::allows(const RegressionSource& source) const {
  const LoadedRegression& given = source.given();
  const auto columns = static_cast<double>(given.columns.whole_size());
  const double rows =
      static_cast<double>(given.rows.whole_size()) + (given.ridge > 0 ? columns : 0);
  // The product that gives a column of an operator handles vectors of both lengths.
  return allows(source.is_matrix_free() ? std::max(rows, columns) : rows, columns);
}

std::optional<DenseAnswer> try_direct_solve(RegressionSource& source,
                                            const std::vector<double>& x) {
  const LoadedRegression& given = source.given();
  HostRegression data = source.gather();
  const std::vector<double> start = whole_of(given.columns, x);
  // One rank solves, since LAPACK need not round alike on all.
  std::optional<DenseAnswer> answer =
      is_first_rank(given.rows) ? solve_here(std::move(data), given, start) : std::nullopt;
  if (given.rows.total_of(answer && std::isfinite(norm_of(answer->x)) ? 1 : 0) == 0) {
    return std::nullopt;
  }
  DenseAnswer shared = answer.value_or(DenseAnswer{std::vector<double>(start.size())});
  const auto share = [&]<class Number>(Number& own) {
    own = static_cast<Number>(given.rows.total_of(static_cast<double>(own)));
  };
  auto& [rank, residual_norm, sensitivity, is_longer, lost_a_column, was_centred] = shared.findings;
  given.rows.add_shares(shared.x);
  shared.x = own_part_of(given.columns, std::move(shared.x));
  share(rank);
  share(residual_norm);
  share(sensitivity);
  share(is_longer);
  share(lost_a_column);
  share(was_centred);
  return shared;
}

void judge_answer(const LoadedRegression& given, const ResolvedOptions& options,
                  const DenseAnswer& answer, Result& result) {
  // Rounding the intercept that goes with a large offset may exceed any tolerance, and is no fault.
  ResolvedOptions lenient = options;
  lenient.strict = options.strict || answer.findings.was_centred;
  ScaledRegression(given, lenient, true).judge(answer.x, result);
  if (answer.findings.was_centred) {
    // Products with the caller's matrix lose the residual's digits to the offsets.
    const double residual = answer.findings.residual_norm;
    result.residual_norm = residual;
    result.relative_residual = given.b_norm > 0 ? residual / given.b_norm : 0;
    double share = is_first_rank(given.columns) ? residual * residual / 2 : 0;
    for (Index j = 0; j < std::ssize(answer.x); ++j) {
      const double size = given.is_penalised(j) ? std::abs(answer.x[j]) : 0;
      share += (given.l1 + given.ridge * size / 2) * size;
    }
    result.objective = given.columns.total_of(share);
  }
  result.warning = result.converged() ? warning_for(answer.findings) : "";
}

}  // namespace thalweg::detail

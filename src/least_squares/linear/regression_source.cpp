#include "least_squares/linear/regression_source.hpp"

#include <array>

#include "dense/dense_least_squares.hpp"
#include "least_squares/linear/local_rows.hpp"
#include "least_squares/linear/shifted_matrix.hpp"
#include "matrix/entries.hpp"
#include "matrix/sorted_rows.hpp"

namespace thalweg::detail {
namespace {

/// A column whose cosine with the intercept's is below this gains little from centring.
constexpr double least_cosine = 0.6;

template <class T>
class Source final : public RegressionSource {
public:
  Source(ArraySpace<T>& rows, Space& columns, const Matrix<T>& matrix, Vector b,
         const std::vector<double>& row_scale, const Regression<double>& terms,
         const SharedMap& map)
      : rows_(rows),
        columns_(columns),
        matrix_(matrix),
        local_(local_rows(rows, columns, matrix, terms.intercept, map)),
        stored_(columns.size() - (terms.intercept && place_of(columns, matrix.columns()) ? 1 : 0)),
        b_(std::move(b)),
        scale_(row_scale.empty() ? Vector() : rows.make(row_scale)),
        ones_(norm_of_ones(row_scale)),
        is_matrix_free_(
            rows.total_of(std::holds_alternative<MatrixFree<T>>(matrix.form()) ? 1 : 0) > 0),
        given_{terms, rows, columns, load(local_, terms.intercept), weighted(b_), {}} {
    given_.norms = column_norms(rows, columns, *given_.matrix, ones_);
    given_.b_norm = rows.norm(given_.b);
    given_.precision = columns.epsilon();
  }

  const LoadedRegression& given() const override { return given_; }
  bool is_matrix_free() const override { return is_matrix_free_; }

  LoadedRegression centred() override {
    LoadedRegression problem = given_;
    if (ones_ == 0 || !find_anchor()) {
      return problem;
    }
    Centring centring{anchor_, anchor_value_, std::vector<double>(columns_.size()), 0,
                      columns_.partition()};
    centre_columns(problem, centring.shifts);
    centring.b_shift = centre_b(problem);
    if (centring.b_shift != 0 || on_any_rank(columns_, !problem.means.empty())) {
      problem.centring = std::move(centring);
    }
    return problem;
  }

  HostRegression gather() override {
    const Index count = rows_.whole_size();
    const Index size = columns_.whole_size();
    HostRegression all{HostMatrix(count + (given_.ridge > 0 ? size : 0), size),
                       std::vector<double>(count), std::vector<double>(count), rows_.is_single()};
    const Index first = rows_.first_item();
    std::ranges::copy(rows_.read(b_), all.b.begin() + first);
    std::ranges::copy(has_weights() ? rows_.read(scale_) : std::vector<double>(rows_.size(), 1),
                      all.row_scale.begin() + first);
    copy_entries(all.matrix, first);
    if (given_.intercept) {
      std::ranges::fill(all.matrix.column(size - 1).subspan(first, rows_.size()), 1);
    }
    rows_.add_shares({all.matrix.data(), static_cast<std::size_t>(all.matrix.rows() * size)});
    rows_.add_shares(all.b);
    rows_.add_shares(all.row_scale);
    return all;
  }

  double entries() const override {
    const bool is_dense = std::holds_alternative<Dense<T>>(matrix_.form());
    return rows_.total_of(static_cast<double>(is_dense ? matrix_.rows() * matrix_.columns()
                                                       : product_entries(matrix_)));
  }

  std::vector<double> row_scale() const override {
    return has_weights() ? rows_.read(scale_) : std::vector<double>();
  }

  CsrMatrix host_rows(const LoadedRegression& problem, std::span<const double> scale) override {
    Matrix<T> stored = rows_.on_host(matrix_);
    if (norm_over_ranks(columns_, problem.subtracted) != 0) {
      stored = with_shifted_columns(stored, whole_of(columns_, problem.subtracted));
    }
    const int threads = rows_.host_threads(stored);
    stored = gather_sorted_rows(stored, Part::whole, threads);
    const auto& csr = std::get<Csr<T>>(stored.form());
    const CsrPattern pattern(csr);
    const std::vector<double> weights = row_scale();
    return write_rows(csr.rows, std::ssize(scale), 1, threads, [&](RowWriter& writer) {
      writer.for_each_chunk([&](Range own) {
        for (Index i = own.first; i < own.end; ++i) {
          const double weight = weights.empty() ? 1 : weights[i];
          for (Index k = pattern.row(i).first; k < pattern.row(i).end; ++k) {
            writer.add(pattern.column(k), weight * csr.values[k] * scale[pattern.column(k)]);
          }
          if (given_.intercept) {
            writer.add(csr.columns, weight * scale.back());
          }
          writer.end_row();
        }
      });
    });
  }

private:
  bool has_weights() const { return scale_.data() != nullptr; }

  /// Returns the norm of the weighted column of ones.
  double norm_of_ones(const std::vector<double>& row_scale) const {
    const double own = row_scale.empty() ? std::sqrt(rows_.size()) : norm_of(row_scale);
    return rows_.partition() ? std::sqrt(rows_.total_of(own * own)) : own;
  }

  std::shared_ptr<RectangularMatrix> load(const LocalRows<T>& local, bool intercept) const {
    return std::make_shared<RectangularMatrix>(rows_, local.matrix, scale_, intercept, local.halo);
  }

  Vector weighted(const Vector& items) const {
    if (!has_weights()) {
      return items;
    }
    Vector product = rows_.allocate();
    rows_.multiply(scale_, items, product);
    return product;
  }

  /// Returns the weighted column of ones, scaled to norm 1.
  Vector unit_ones() const {
    Vector ones = rows_.allocate();
    rows_.fill(ones, 1 / ones_);
    return weighted(ones);
  }

  void copy_entries(HostMatrix& dense, Index first) {
    if (!is_matrix_free_) {
      const Matrix<T> on_host = rows_.on_host(matrix_);
      for_each_entry(on_host, [&](Index i, Index j, T value) {
        dense(first + i, j) += value;
        if (on_host.triangle() != Triangle::full && i != j) {
          dense(first + j, i) += value;
        }
      });
      return;
    }
    RectangularMatrix unweighted(rows_, matrix_, {}, false);
    Vector unit = columns_.allocate();
    Vector column = rows_.allocate();
    Vector unused = columns_.allocate();
    for (Index j = 0; j < matrix_.columns(); ++j) {
      columns_.fill(unit, 0);
      columns_.write(std::array{1.0}, unit, j);
      unweighted.sweep(unit, 0, column, unused);
      std::ranges::copy(rows_.read(column), dense.column(j).begin() + first);
    }
  }

  /// Chooses the intercept's column, or else a constant one that no term of the objective acts on.
  /// That takes a pass over the entries, and so is tried only if b or a column may have a large
  /// offset.
  bool find_anchor() {
    anchor_ = columns_.whole_size() - 1;
    if (given_.intercept || given_.ridge > 0 || given_.has_penalty() || is_matrix_free_ ||
        !(given_.spread_of_norms() > suspect_spread || has_large_offset(mean_of_b()))) {
      return given_.intercept;
    }
    const std::vector<double> own = constants_by_column(rows_.on_host(local_.matrix));
    const double has_rows = rows_.size() > 0 ? 1 : 0;
    const double ranks = rows_.total_of(has_rows);
    std::vector<double> values = given_.matrix->column_totals(own);
    for (double& value : values) {
      value /= ranks;
    }
    const std::vector<double> means = local_.halo ? local_.halo->with_ghosts(values) : values;
    std::vector<double> assent(own.size());
    for (std::size_t j = 0; j < own.size(); ++j) {
      // The mean of equal numbers is rounded once for each rank that is added.
      const double rounding =
          (ranks - 1) * std::numeric_limits<double>::epsilon() * std::abs(own[j]);
      assent[j] = std::abs(own[j] - means[j]) > rounding || means[j] == 0 ? 0 : has_rows;
    }
    assent = given_.matrix->column_totals(std::move(assent));
    const Index place = std::ranges::find(assent, ranks) - assent.begin();
    const Index first = place < stored_ ? columns_.first_item() + place : columns_.whole_size();
    anchor_ = static_cast<Index>(smallest_over_ranks(columns_, static_cast<double>(first)));
    anchor_value_ = anchor_ < columns_.whole_size() ? item_at(columns_, values, anchor_) : 0;
    return anchor_value_ != 0;
  }

  /// Returns the norm of this multiple of the anchor.
  double size_of(double multiple) const { return std::abs(multiple * anchor_value_) * ones_; }

  /// Returns the weighted mean of each column in multiples of the anchor, and 0 for the anchor.
  std::vector<double> means_of(RectangularMatrix& matrix) const {
    Vector u = unit_ones();
    Vector z = columns_.allocate();
    matrix.sweep({}, 1, u, z);
    std::vector<double> means = columns_.read(z);
    const double unit = item_at(columns_, means, anchor_);
    for (double& mean : means) {
      mean = columns_.rounded(mean / unit);
    }
    if (const std::optional<Index> place = place_of(columns_, anchor_)) {
      means[*place] = 0;
    }
    return means;
  }

  /// Sets the problem's means, and the norms and the precision that go with them. `shifts` have
  /// been subtracted from the matrix already. A column that is constant but for rounding is left
  /// alone, since scaling would make a regressor of that rounding; its item of `shifts` becomes
  /// zero.
  void measure_columns(LoadedRegression& problem, std::vector<double>& shifts,
                       std::vector<bool>& is_constant) const {
    problem.norms = column_norms(rows_, columns_, *problem.matrix, ones_, problem.means, anchor_);
    problem.precision = columns_.epsilon();
    // Products alone cannot tell a column's spread from the rounding of a sum over all rows.
    const double noise = roundings_of_data * columns_.epsilon() *
                         (is_matrix_free_ ? std::sqrt(rows_.whole_size()) : 1);
    for (Index j = 0; j < stored_; ++j) {
      const bool is_known = is_matrix_free_ || shifts[j] != 0;
      if (is_constant[j] || (is_known && problem.norms[j] <= noise * given_.norms[j])) {
        is_constant[j] = true;
        problem.has_flat_column = problem.has_flat_column || given_.norms[j] > 0;
        shifts[j] = problem.means[j] = 0;
        problem.norms[j] = given_.norms[j];
      } else if (problem.norms[j] > 0) {
        const double offset = size_of(problem.means[j]) / problem.norms[j];
        problem.precision = std::max(problem.precision, columns_.epsilon() * offset);
      }
    }
    problem.precision = columns_.largest_of(problem.precision);
    problem.has_flat_column = on_any_rank(columns_, problem.has_flat_column);
  }

  void centre_columns(LoadedRegression& problem, std::vector<double>& shifts) const {
    std::vector<double> means = means_of(*given_.matrix);
    const auto exceeds = [&](Index j, double share, const std::vector<double>& norms) {
      return size_of(means[j]) > share * norms[j];
    };
    bool is_wanted = false;
    for (Index j = 0; j < stored_; ++j) {
      is_wanted = is_wanted || exceeds(j, least_cosine, given_.norms);
    }
    if (!on_any_rank(columns_, is_wanted)) {
      return;
    }

    // A copy shows the error of the means, and which columns are constant, so it may be made again.
    constexpr int most_copies = 3;
    std::vector<bool> is_constant(shifts.size());
    std::vector<double> copied = shifts;
    LoadedRegression trial = given_;
    for (int copies = 0;; ++copies) {
      trial.means = means;
      measure_columns(trial, shifts, is_constant);
      for (Index j = 0; j < stored_ && !is_matrix_free_ && copies + 1 < most_copies; ++j) {
        if (!is_constant[j] && exceeds(j, large_offset, trial.norms)) {
          shifts[j] = columns_.rounded(shifts[j] + means[j] * anchor_value_);
        }
      }
      if (on_all_ranks(columns_, shifts == copied) || !copy_shifted(trial, shifts, copied)) {
        break;
      }
      means = means_of(*trial.matrix);
    }
    // Krylov methods take one large singular value in their stride, and gradient steps do not.
    const bool is_large =
        norm_over_ranks(columns_, copied) != 0 || trial.precision > large_offset * given_.precision;
    if (is_large || given_.has_penalty()) {
      std::ranges::transform(
          copied, trial.means, shifts.begin(),
          [this](double shift, double mean) { return shift + mean * anchor_value_; });
      problem.matrix = trial.matrix;
      problem.norms = trial.norms;
      problem.precision = trial.precision;
      problem.means = trial.means;
      problem.subtracted = copied;
    } else {
      std::ranges::fill(shifts, 0);
    }
    problem.has_flat_column = trial.has_flat_column;
  }

  /// Gives the problem a copy of the matrix with these shifts, except in columns that it would fill
  /// in. Returns false, having done nothing, if those are the shifts that are `copied` already.
  bool copy_shifted(LoadedRegression& problem, std::vector<double>& shifts,
                    std::vector<double>& copied) const {
    LocalRows<T> local{rows_.on_host(local_.matrix), local_.halo};
    const std::vector<double> counts =
        given_.matrix->column_totals(entries_by_column(local.matrix));
    for (Index j = 0; j < stored_; ++j) {
      shifts[j] = 2 * counts[j] >= static_cast<double>(rows_.whole_size()) ? shifts[j] : 0;
    }
    if (on_all_ranks(columns_, shifts == copied)) {
      return false;
    }
    copied = shifts;
    if (local.halo) {
      // A shift fills its column in, even on ranks whose rows had no entry there.
      local = local_rows(rows_, columns_, rows_.on_host(matrix_), given_.intercept,
                         with_shared_columns(columns_, local.halo->map(), shifts));
    }
    local.matrix =
        with_shifted_columns(local.matrix, local.halo ? local.halo->with_ghosts(shifts) : shifts);
    problem.matrix = load(local, given_.intercept);
    return true;
  }

  double mean_of_b() const { return rows_.dot(unit_ones(), given_.b) / ones_; }

  bool has_large_offset(double mean_of_b) const {
    return std::abs(mean_of_b) * ones_ * std::hypot(1, large_offset) > large_offset * given_.b_norm;
  }

  /// Subtracts the mean from b if it is a large offset, and returns what was subtracted.
  double centre_b(LoadedRegression& problem) const {
    const double mean = rows_.rounded(mean_of_b());
    if (!has_large_offset(mean)) {
      return 0;
    }
    Vector centred = rows_.allocate();
    rows_.fill(centred, -mean);
    rows_.add_to(b_, centred);
    problem.b = weighted(centred);
    return mean;
  }

  ArraySpace<T>& rows_;
  Space& columns_;
  /// This has the caller's columns.
  Matrix<T> matrix_;
  LocalRows<T> local_;
  /// The number of the rank's items of x, without the intercept.
  Index stored_;
  Vector b_;
  Vector scale_;
  double ones_;
  bool is_matrix_free_;
  LoadedRegression given_;
  /// These two are as in Centring.
  Index anchor_ = -1;
  double anchor_value_ = 1;
};

}  // namespace

template <class T>
std::unique_ptr<RegressionSource> load_regression(ArraySpace<T>& rows, Space& columns,
                                                  const Matrix<T>& matrix, const Vector& b,
                                                  const std::vector<double>& row_scale,
                                                  const Regression<double>& terms,
                                                  const SharedMap& map) {
  return std::make_unique<Source<T>>(rows, columns, matrix, b, row_scale, terms, map);
}

template std::unique_ptr<RegressionSource> load_regression(ArraySpace<float>&, Space&,
                                                           const Matrix<float>&, const Vector&,
                                                           const std::vector<double>&,
                                                           const Regression<double>&,
                                                           const SharedMap&);
template std::unique_ptr<RegressionSource> load_regression(ArraySpace<double>&, Space&,
                                                           const Matrix<double>&, const Vector&,
                                                           const std::vector<double>&,
                                                           const Regression<double>&,
                                                           const SharedMap&);

}  // namespace thalweg::detail

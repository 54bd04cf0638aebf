// Least-squares problems in random units, built around a known minimiser.
#pragma once

#include <algorithm>
#include <memory>

#include "support/rescaling.hpp"

namespace thalweg::test {

/// A row-major matrix in the form with this number: dense, sparse or matrix-free.
template <class T>
Matrix<T> matrix_in_form(int form, Index rows, Index columns, const Vector& entries) {
  struct Arrays {
    std::vector<int> rows;
    std::vector<int> columns;
    std::vector<T> values;
  };
  const auto arrays = std::make_shared<Arrays>();
  for (Index k = 0; k < rows * columns; ++k) {
    if (form == 0 || entries[k] != 0) {
      arrays->rows.push_back(static_cast<int>(k / columns));
      arrays->columns.push_back(static_cast<int>(k % columns));
      arrays->values.push_back(static_cast<T>(entries[k]));
    }
  }
  if (form == 0) {
    return {Dense<T>{rows, columns, arrays->values}, arrays};
  }
  if (form == 1) {
    return {Coo<T>{rows, columns, arrays->rows, arrays->columns, arrays->values}, arrays};
  }
  const auto product = [arrays](const std::vector<int>& from, const std::vector<int>& to) {
    return [arrays, &from, &to](std::span<const T> x, std::span<T> y, Stream) {
      std::ranges::fill(y, 0);
      for (std::size_t k = 0; k < from.size(); ++k) {
        y[to[k]] += arrays->values[k] * x[from[k]];
      }
    };
  };
  return MatrixFree<T>{.rows = rows,
                       .columns = columns,
                       .apply = product(arrays->columns, arrays->rows),
                       .apply_transposed = product(arrays->rows, arrays->columns)};
}

/// What a planted regression has, beside units for its columns and for b.
struct RegressionKind {
  enum class Constant { none, intercept, column };
  enum class Rows { even, weighted, scaled };
  enum class Term { none, ridge, l1, nonnegative };

  Index rows = 0;
  /// The number of independent columns, without the constant one.
  Index columns = 0;
  /// With a constant, the other columns and b get offsets.
  Constant constant = Constant::none;
  Rows row_sizes = Rows::even;
  Term term = Term::none;
  /// Whether a multiple of the first column is added.
  bool has_twin = false;
  bool is_single = false;
};

/// The problem starts as a well-conditioned matrix M of small integers, a vector x, and a weighted
/// residual z for which M'z is what the conditions for a minimum require. Units and offsets are
/// then applied in ways whose effect on x is known.
class PlantedRegression {
public:
  using Constant = RegressionKind::Constant;
  using Rows = RegressionKind::Rows;
  using Term = RegressionKind::Term;

  PlantedRegression(const RegressionKind& kind, std::mt19937_64& random)
      : kind_(kind),
        random_(random),
        decades_(kind.is_single ? 4 : 15),
        size_(kind.columns + (kind.constant != Constant::none ? 1 : 0)),
        b_unit_(unit()) {
    do {
      draw_matrix();
    } while (!factorize());
    draw_units();
    const Exact z = residual_for(draw_answer());
    assemble(z);
  }

  Index rows() const { return kind_.rows; }
  Index columns() const { return std::ssize(entries) / rows(); }

  /// Returns a start of zeros, of about the answer's size, or up to 10^15 times larger.
  Vector start() {
    const int choice = integer(0, 3);
    const double size = choice < 2 ? 0 : (choice == 2 ? 1 : std::pow(10, uniform(0, decades_)));
    Vector x = answer_;
    for (std::size_t j = 0; j < x.size(); ++j) {
      x[j] = size * uniform(-1, 1) * b_unit_ / item_units_[j];
    }
    return x;
  }

  /// Returns the largest error of an item, in the units in which the answer's items are near 1.
  double error_of(const Vector& x) const {
    double largest = 0;
    for (std::size_t j = 0; j < x.size(); ++j) {
      const double error = std::abs(x[j] - answer_[j]) * item_units_[j] / b_unit_;
      largest = std::isnan(error) ? HUGE_VAL : std::max(largest, error);
    }
    return largest;
  }

  /// The matrix is row-major, and has no column for an intercept.
  Vector entries;
  Vector b;
  Vector weights;
  double ridge = 0;
  double l1 = 0;

private:
  using Exact = std::vector<long double>;

  double uniform(double low, double high) {
    return std::uniform_real_distribution(low, high)(random_);
  }
  int integer(int low, int high) { return std::uniform_int_distribution(low, high)(random_); }
  /// Offsets and twins stay exact if units are powers of two.
  double unit() {
    const double any = random_unit(random_, decades_);
    const bool is_exact = kind_.constant != Constant::none || kind_.has_twin;
    return is_exact ? std::exp2(std::round(std::log2(any))) : any;
  }
  bool is_constant(Index j) const { return j == kind_.columns; }

  void draw_matrix() {
    matrix_.assign(rows(), Exact(size_, 1));
    for (Exact& row : matrix_) {
      std::generate_n(row.begin(), kind_.columns,
                      [&] { return integer(0, 4) == 0 ? 0 : integer(-16, 16); });
    }
  }

  /// Takes the Cholesky factor of M'M, and returns whether M is well conditioned.
  bool factorize() {
    factor_.assign(size_, Exact(size_));
    for (Index j = 0; j < size_; ++j) {
      for (Index k = 0; k <= j; ++k) {
        long double product = 0;
        for (const Exact& row : matrix_) {
          product += row[j] * row[k];
        }
        long double left = product;
        for (Index l = 0; l < k; ++l) {
          left -= factor_[j][l] * factor_[k][l];
        }
        if (k == j && left <= product / 10) {
          return false;
        }
        factor_[j][k] = k < j ? left / factor_[k][k] : std::sqrt(left);
      }
    }
    return true;
  }

  void draw_units() {
    const bool share_a_unit = integer(0, 3) == 0;
    const double common = unit();
    for (Index j = 0; j < size_; ++j) {
      const bool is_intercept = is_constant(j) && kind_.constant == Constant::intercept;
      units_.push_back(is_intercept ? 1 : (share_a_unit ? common : unit()));
      // Negative offsets keep the constant's coefficient positive. The spread keeps a few digits.
      const bool is_shifted =
          kind_.constant != Constant::none && !is_constant(j) && integer(0, 2) > 0;
      const double most = kind_.row_sizes == Rows::scaled ? 0 : (kind_.is_single ? 5 : 15);
      offsets_.push_back(is_shifted ? -std::round(std::pow(10, uniform(0, most))) : 0);
    }
    weight_unit_ = kind_.row_sizes == Rows::weighted ? unit() : 1;
  }

  /// Draws x, and returns the gradient of the further terms there, in M's units.
  Exact draw_answer() {
    const double least = *std::min_element(units_.begin(), units_.begin() + kind_.columns);
    const double chosen = units_[integer(0, static_cast<int>(kind_.columns) - 1)];
    ridge = kind_.term == Term::ridge ? 10 * least * least * weight_unit_ : 0;
    l1 = kind_.term == Term::l1 ? 10 * chosen * b_unit_ * weight_unit_ : 0;
    Exact gradient(size_);
    for (Index j = 0; j < size_; ++j) {
      const bool is_positive =
          kind_.term == Term::nonnegative || is_constant(j) || integer(0, 1) > 0;
      x_.push_back((is_positive ? 1 : -1) * uniform(1, 2));
      if (is_constant(j)) {
        continue;
      }
      const bool is_zero = integer(0, 2) == 0;
      if (kind_.term == Term::ridge) {
        gradient[j] = 10 * x_[j] * (least / units_[j]) * (least / units_[j]);
      } else if (kind_.term == Term::l1 && !is_zero && units_[j] >= chosen) {
        gradient[j] = std::copysign(10 * chosen / units_[j], x_[j]);
      } else if (kind_.term == Term::l1 || (kind_.term == Term::nonnegative && is_zero)) {
        x_[j] = 0;
        gradient[j] = kind_.term == Term::l1 ? 0 : -uniform(1, 10);
      }
    }
    return gradient;
  }

  /// Returns a random z for which M'z is the gradient.
  Exact residual_for(Exact gradient) {
    const double noise = integer(0, 2) == 0 ? 0 : 10 * std::pow(10, uniform(-4, 0));
    Exact z(rows());
    for (Index i = 0; i < rows(); ++i) {
      z[i] = noise * uniform(-1, 1);
      for (Index j = 0; j < size_; ++j) {
        gradient[j] -= matrix_[i][j] * z[i];
      }
    }
    for (Index j = 0; j < size_; ++j) {
      for (Index k = 0; k < j; ++k) {
        gradient[j] -= factor_[j][k] * gradient[k];
      }
      gradient[j] /= factor_[j][j];
    }
    for (Index j = size_ - 1; j >= 0; --j) {
      for (Index k = j + 1; k < size_; ++k) {
        gradient[j] -= factor_[k][j] * gradient[k];
      }
      gradient[j] /= factor_[j][j];
      for (Index i = 0; i < rows(); ++i) {
        z[i] += matrix_[i][j] * gradient[j];
      }
    }
    return z;
  }

  /// Returns how much each row is scaled up. The lightest rows have the scale 1, so that the
  /// residual stays moderate.
  Vector draw_row_scales() {
    const int heavy_rows = integer(0, 1) == 0 ? integer(1, 3) : static_cast<int>(rows());
    Vector scales(rows(), 1);
    for (Index i = 0; i < heavy_rows && i < rows() && kind_.row_sizes != Rows::even; ++i) {
      scales[i] = std::exp2(std::round(uniform(0, decades_) * std::log2(10)));
    }
    std::ranges::shuffle(scales, random_);
    return scales;
  }

  void assemble(const Exact& z) {
    const bool has_b_offset = kind_.constant != Constant::none && integer(0, 1) > 0;
    const double b_offset = has_b_offset ? std::pow(10, uniform(0, kind_.is_single ? 3 : 11)) : 0;
    const double twin_unit = unit();
    const Vector scales = draw_row_scales();
    for (Index i = 0; i < rows(); ++i) {
      const double factor = kind_.row_sizes == Rows::scaled ? scales[i] : 1;
      const auto entry = [&](Index j) { return static_cast<double>(matrix_[i][j] + offsets_[j]); };
      long double target = b_offset + z[i] / scales[i] / scales[i];
      if (kind_.has_twin) {
        entries.push_back(entry(0) * twin_unit * factor);
      }
      for (Index j = 0; j < size_; ++j) {
        target += matrix_[i][j] * x_[j];
        if (!is_constant(j) || kind_.constant == Constant::column) {
          entries.push_back(entry(j) * units_[j] * factor);
        }
      }
      b.push_back(static_cast<double>(target * b_unit_ * factor));
      if (kind_.row_sizes == Rows::weighted) {
        weights.push_back(weight_unit_ * scales[i] * scales[i]);
      }
    }

    // The constant's coefficient is judged against the terms that it cancels.
    double shift = b_offset;
    double size = 1 + b_offset;
    for (Index j = 0; j < size_; ++j) {
      shift -= offsets_[j] * x_[j];
      size += std::abs(offsets_[j]);
      answer_.push_back((x_[j] + (is_constant(j) ? shift : 0)) * b_unit_ / units_[j]);
      item_units_.push_back(units_[j] / (is_constant(j) ? size : 1));
    }
    if (kind_.has_twin) {
      const double common = x_[0] * b_unit_ / (units_[0] * units_[0] + twin_unit * twin_unit);
      answer_[0] = common * units_[0];
      answer_.insert(answer_.begin(), common * twin_unit);
      item_units_.insert(item_units_.begin(), twin_unit);
    }
  }

  RegressionKind kind_;
  std::mt19937_64& random_;
  double decades_;
  Index size_;
  double b_unit_;
  double weight_unit_ = 1;
  std::vector<Exact> matrix_;
  std::vector<Exact> factor_;
  Vector units_;
  Vector offsets_;
  Vector x_;
  /// The answer in the final units, and what converts the error of each item.
  Vector answer_;
  Vector item_units_;
};

/// Draws a kind that has no further term, and no intercept or weights.
inline RegressionKind plain_kind(std::mt19937_64& random, bool is_single) {
  RegressionKind kind{.columns = static_cast<Index>(1 + random() % 6), .is_single = is_single};
  kind.rows = kind.columns + static_cast<Index>(2 + random() % 12);
  kind.constant = random() % 3 == 0 ? RegressionKind::Constant::column : kind.constant;
  kind.row_sizes = random() % 4 == 0 ? RegressionKind::Rows::scaled : kind.row_sizes;
  kind.has_twin = random() % 4 == 0;
  return kind;
}

}  // namespace thalweg::test

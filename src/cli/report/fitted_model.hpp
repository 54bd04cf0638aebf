// Evaluates a fitted model beside its data, for the charts of a report.
#pragma once

#include <span>

#include "base/range.hpp"
#include "cli/report/chart.hpp"
#include "thalweg/formula.hpp"
#include "thalweg/table.hpp"

namespace thalweg::cli {

class FittedModel {
public:
  /// The arguments must be ones that Model's constructor has accepted.
  FittedModel(const std::string& text, const Table& table,
              const std::vector<std::string>& parameters);

  detail::Range all_rows() const { return {0, rows_}; }

  /// Adds these rows' data and the model's curve to one chart, and their residuals to the other.
  /// The abscissa is the right side's column if it uses just one, and otherwise the row's number.
  void add_to(Chart& fit, Chart& residuals, std::span<const double> x, detail::Range rows,
              const std::string& group, std::size_t colour) const;

  /// Returns half the sum of the squared residuals, over at most 1000 evenly spaced rows.
  double squares(std::span<const double> x) const;

private:
  /// One side of the equation.
  class Side {
  public:
    Side(std::string_view side, const Table& table, const std::vector<std::string>& parameters);

    /// Evaluates it for the parameters x at a row. If `datum` is given, every column has that
    /// value.
    double value(std::span<const double> x, Index row, std::optional<double> datum = {}) const;

    std::string text;
    /// The columns that this side uses.
    std::vector<Column> columns;

  private:
    Formula formula_;
  };

  Side left_;
  Side right_;
  Index rows_;
};

}  // namespace thalweg::cli

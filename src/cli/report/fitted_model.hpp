// A model beside its data, as a report shows them.
#pragma once

#include <span>

#include "base/range.hpp"
#include "cli/report/chart.hpp"
#include "thalweg/formula.hpp"
#include "thalweg/table.hpp"

namespace thalweg::cli {

class FittedModel {
public:
  /// For arguments that have made a Model.
  FittedModel(const std::string& text, const Table& table,
              const std::vector<std::string>& parameters);

  detail::Range all_rows() const { return {0, rows_}; }

  /// Adds these rows' data and the model's curve to one chart, and their residuals to the other.
  /// Both are over the right side's column if it has just one, and otherwise over the row's number.
  void add_to(Chart& fit, Chart& residuals, std::span<const double> x, detail::Range rows,
              const std::string& group, std::size_t colour) const;

  /// Half the sum of the squared residuals, or of a thousand that are evenly spread.
  double squares(std::span<const double> x) const;

private:
  /// One side of the equation.
  class Side {
  public:
    Side(std::string_view side, const Table& table, const std::vector<std::string>& parameters);

    /// With `datum`, that stands for every column.
    double value(std::span<const double> x, Index row, std::optional<double> datum = {}) const;

    std::string text;
    /// Those that it uses.
    std::vector<Column> columns;

  private:
    Formula formula_;
  };

  Side left_;
  Side right_;
  Index rows_;
};

}  // namespace thalweg::cli

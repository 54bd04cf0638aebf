#include "cli/report/fitted_model.hpp"

#include "base/tokens.hpp"
#include "thalweg/inspect.hpp"

namespace thalweg::cli {
namespace {

/// The place of the "=" that is not part of a comparison.
std::size_t equals_sign(std::string_view text) {
  std::size_t place = text.find('=');
  while (place != std::string_view::npos && (text[place - 1] == '<' || text[place - 1] == '>')) {
    place = text.find('=', place + 1);
  }
  return place;
}

std::string left_of(const std::string& text) {
  return equals_sign(text) == std::string::npos ? "0" : text.substr(0, equals_sign(text));
}

/// The parameters, and the columns whose names occur in the text.
std::vector<std::string> names_for(std::string_view text, const Table& table,
                                   std::vector<std::string> names) {
  for (const auto& [name, column] : columns_used(text, table, names)) {
    names.push_back(name);
  }
  return names;
}

}  // namespace

FittedModel::Side::Side(std::string_view side, const Table& table,
                        const std::vector<std::string>& parameters)
    : text(detail::trimmed(side)), formula_(side, names_for(side, table, parameters)) {
  for (const auto& [name, column] : columns_used(side, table, parameters)) {
    columns.push_back(*column);
  }
}

double FittedModel::Side::value(std::span<const double> x, Index row,
                                std::optional<double> datum) const {
  std::vector<double> inputs(x.begin(), x.end());
  for (const Column& column : columns) {
    inputs.push_back(datum.value_or(column.values[row]));
  }
  return formula_.value(inputs);
}

FittedModel::FittedModel(const std::string& text, const Table& table,
                         const std::vector<std::string>& parameters)
    : left_(left_of(text), table, parameters),
      right_(text.substr(equals_sign(text) + 1), table, parameters),
      rows_(std::ssize(table.columns[0].values)) {}

void FittedModel::add_to(Chart& fit, Chart& residuals, std::span<const double> x,
                         detail::Range rows, const std::string& group, std::size_t colour) const {
  const bool has_abscissa = right_.columns.size() == 1;
  fit.x_label = residuals.x_label = has_abscissa ? right_.columns[0].name : "row";
  fit.y_label = left_.text;
  residuals.y_label = "data minus model";
  const bool is_alone = group.empty();
  Series data{is_alone ? "data" : group, {}, Stroke::dots, colour};
  Series model{is_alone ? "model" : "", {}, Stroke::line, is_alone ? colour + 1 : colour};
  Series misses{"", {}, Stroke::dots, colour};
  Extent reach;
  for (Index i = rows.first; i < rows.end; ++i) {
    const double place =
        has_abscissa ? right_.columns[0].values[i] : static_cast<double>(i - rows.first + 1);
    const double predicted = right_.value(x, i);
    data.points.push_back({place, left_.value(x, i)});
    misses.points.push_back({place, data.points.back().y - predicted});
    if (!has_abscissa) {
      model.points.push_back({place, predicted});
    } else if (can_be_drawn(place)) {
      reach.include(place);
    }
  }
  constexpr int pieces = 400;
  for (int k = 0; reach.width() >= 0 && k <= pieces; ++k) {
    const double place = reach.at(k / double{pieces});
    model.points.push_back({place, right_.value(x, rows.first, place)});
  }
  fit.series.push_back(std::move(data));
  fit.series.push_back(std::move(model));
  residuals.series.push_back(std::move(misses));
}

double FittedModel::squares(std::span<const double> x) const {
  constexpr Index most = 1000;
  const Index count = std::min(rows_, most);
  double sum = 0;
  for (Index k = 0; k < count; ++k) {
    const Index row = k * rows_ / count;
    sum += std::pow(right_.value(x, row) - left_.value(x, row), 2);
  }
  return sum / 2;
}

}  // namespace thalweg::cli

#include "thalweg/table.hpp"

#include <algorithm>
#include <numeric>
#include <unordered_map>

#include "base/tokens.hpp"
#include "io/column_names.hpp"
#include "io/formats.hpp"
#include "io/table_reader.hpp"
#include "matrix/owned.hpp"
#include "thalweg/error.hpp"

namespace thalweg {
namespace {

Table read_named_columns(const std::filesystem::path& path, const detail::LabelColumn* labels) {
  detail::InputFile file(path);
  detail::RecognisedFile source(file);
  if (source.format() != detail::Format::table) {
    file.fail("holds a matrix, whose columns have no names; give a table, such as CSV");
  }
  return detail::read_table_from(source.lines(), labels);
}

Samples samples_of(const Table& table, const ColumnChoice& choice) {
  std::vector<bool> is_taken(table.columns.size());
  const auto take = [&](std::size_t k) -> const std::vector<double>& {
    if (is_taken[k]) {
      throw InvalidInput("the column " + detail::quote(table.columns[k].name) + " is chosen twice");
    }
    is_taken[k] = true;
    return detail::numbers_of(table.columns[k]);
  };
  Samples samples;
  samples.notes = table.notes;
  if (!choice.weights.empty()) {
    samples.weights = take(detail::find_column(table, choice.weights));
  }
  if (choice.target.empty() && is_taken.back()) {
    throw InvalidInput("the column " + detail::quote(choice.weights) +
                       " holds the weights; name another as the target");
  }
  samples.targets = take(choice.target.empty() ? table.columns.size() - 1
                                               : detail::find_column(table, choice.target));
  std::vector<double> values;
  const auto add_feature = [&](std::size_t k, const std::string& name) {
    const std::vector<double>& column = take(k);
    values.insert(values.end(), column.begin(), column.end());
    samples.names.push_back(name);
  };
  for (const std::string& name : choice.features) {
    add_feature(detail::find_column(table, name), name);
  }
  for (std::size_t k = 0; choice.features.empty() && k < is_taken.size(); ++k) {
    if (is_taken[k]) {
      continue;
    }
    if (!table.columns[k].defect.empty()) {
      throw InvalidInput(table.columns[k].defect +
                         ". To leave a column out, name the others with --columns");
    }
    add_feature(k, table.columns[k].name);
  }
  samples.features = detail::owning_dense(std::ssize(samples.targets), std::ssize(samples.names),
                                          std::move(values), Layout::column_major);
  return samples;
}

}  // namespace

const std::vector<double>& Table::numbers(std::string_view name) const {
  return detail::numbers_of(columns[detail::find_column(*this, name)]);
}

Table read_table(const std::filesystem::path& path) { return read_named_columns(path, nullptr); }

Groups read_groups(const std::filesystem::path& path, std::string_view column) {
  Groups groups;
  std::unordered_map<std::string, Index> numbers;
  std::vector<Index> places;
  const auto take_label = [&](const std::string& label) {
    const auto [found, is_new] = numbers.try_emplace(label, std::ssize(groups.labels));
    if (is_new) {
      groups.labels.push_back(label);
    }
    places.push_back(found->second);
  };
  const detail::LabelColumn labels{column, take_label};
  groups.table = read_named_columns(path, &labels);

  // A counting sort, which turns each row's group into its place.
  groups.offsets.resize(groups.labels.size() + 2);
  std::ranges::for_each(places, [&](Index group) { ++groups.offsets[group + 2]; });
  std::partial_sum(groups.offsets.begin(), groups.offsets.end(), groups.offsets.begin());
  std::ranges::for_each(places, [&](Index& place) { place = groups.offsets[place + 1]++; });
  groups.offsets.pop_back();
  for (Column& sorted : groups.table.columns) {
    const std::vector<double> values = sorted.values;
    for (std::size_t i = 0; i < values.size(); ++i) {
      sorted.values[places[i]] = values[i];
    }
  }
  return groups;
}

Samples read_samples(const std::filesystem::path& path, const ColumnChoice& choice) {
  detail::InputFile file(path);
  detail::RecognisedFile source(file);

  if (source.format() == detail::Format::table) {
    return samples_of(detail::read_table_from(source.lines()), choice);
  }
  if (!choice.target.empty() || !choice.features.empty() || !choice.weights.empty()) {
    file.fail("is no table, so its columns have no names to choose by");
  }
  FileContents contents = source.read({});
  const Matrix<double> sides = contents.right_sides.value_or(Matrix<double>());
  if (sides.columns() != 1) {
    file.fail("holds a matrix, not a table; for least squares with it, give b too");
  }
  const std::span<const double> targets = std::get<Dense<double>>(sides.form()).values;
  return {.features = contents.matrix(),
          .targets = {targets.begin(), targets.end()},
          .notes = std::move(contents.notes)};
}

}  // namespace thalweg

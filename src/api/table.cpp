#include "thalweg/table.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <unordered_map>

#include "io/npy.hpp"
#include "io/table_reader.hpp"
#include "io/tokens.hpp"
#include "matrix/owned.hpp"
#include "thalweg/error.hpp"

namespace thalweg {
namespace {

std::string first_line_of(detail::LineReader& lines) {
  const bool is_npy = lines.file().starts_with(detail::npy_magic);
  const auto line = detail::next_filled_line(lines);
  if (!line) {
    lines.file().fail("is empty");
  }
  if (is_npy || detail::lower_case(*line).starts_with("%%matrixmarket")) {
    lines.file().fail("holds a matrix, not a table; for least squares with it, give b too");
  }
  return std::string(*line);
}

Samples samples_of(const Table& table, const ColumnChoice& choice) {
  const std::string target = choice.target.empty() ? table.columns.back().name : choice.target;
  Samples samples{.features = {}, .targets = table.numbers(target), .names = choice.features};
  if (!choice.weights.empty()) {
    samples.weights = table.numbers(choice.weights);
  }
  for (const Column& column : table.columns) {
    if (choice.features.empty() && column.name != target && column.name != choice.weights) {
      samples.names.push_back(column.name);
    }
  }
  std::vector<double> values;
  for (const std::string& name : samples.names) {
    if (name == target || name == choice.weights || std::ranges::count(choice.features, name) > 1) {
      throw InvalidInput("the column " + detail::quote(name) + " is chosen twice");
    }
    const std::vector<double>& column = table.numbers(name);
    values.insert(values.end(), column.begin(), column.end());
  }
  if (target == choice.weights) {
    throw InvalidInput("the column " + detail::quote(target) +
                       " holds the weights; name another as the target");
  }
  samples.features = detail::owning_dense(std::ssize(samples.targets), std::ssize(samples.names),
                                          std::move(values), Layout::column_major);
  return samples;
}

}  // namespace

const std::vector<double>& Table::numbers(std::string_view name) const {
  const auto found = columns.begin() + static_cast<Index>(detail::find_column(*this, name));
  if (!found->defect.empty()) {
    throw InvalidInput(found->defect);
  }
  return found->values;
}

Table read_table(const std::filesystem::path& path) {
  detail::InputFile file(path);
  detail::LineReader lines(file);
  return detail::read_table_from(lines, first_line_of(lines));
}

Groups read_groups(const std::filesystem::path& path, std::string_view column) {
  detail::InputFile file(path);
  detail::LineReader lines(file);
  Groups groups;
  std::unordered_map<std::string, Index> numbers;
  std::vector<Index> places;
  groups.table = detail::read_labelled_table_from(
      lines, first_line_of(lines), column, [&](const std::string& label) {
        const auto [found, is_new] = numbers.try_emplace(label, std::ssize(groups.labels));
        if (is_new) {
          groups.labels.push_back(label);
        }
        places.push_back(found->second);
      });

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
  detail::LineReader lines(file);
  const std::string first = first_line_of(lines);
  if (!detail::could_be_libsvm(first)) {
    return samples_of(detail::read_table_from(lines, first), choice);
  }
  if (!choice.target.empty() || !choice.features.empty() || !choice.weights.empty()) {
    file.fail("is a LIBSVM file, whose columns have no names; its labels are the target");
  }
  return detail::read_libsvm_from(lines, first);
}

}  // namespace thalweg

// NIST's Statistical Reference Datasets for regression, read from the public data.
#pragma once

#include <cmath>
#include <fstream>
#include <regex>
#include <sstream>

#include "support/fixtures.hpp"

namespace thalweg::test {

struct NistSet {
  Table table;
  std::vector<std::string> parameters;
  /// Only a nonlinear set has these two.
  std::string model;
  std::vector<Vector> starts{2};
  Vector certified;
  Vector standard_errors;
};

inline NistSet read_nist(const std::filesystem::path& path) {
  const std::regex nonlinear(R"(\s*(b\d+)\s*=\s*(\S+)\s+(\S+)\s+(\S+)\s+(\S+)\s*)");
  const std::regex linear(R"(\s*(B\d+)\s+(\S+)\s+(\S+)\s*)");
  const std::regex model_start(R"(\s*(y|log\[y\])\s*=.*\s*)");
  const std::regex error_term(R"(\+\s*e\s*$)");
  NistSet set;
  std::ifstream file(path);
  bool in_model = false;
  std::smatch match;
  int number = 0;
  for (std::string line; std::getline(file, line);) {
    std::istringstream words(line);
    if (++number == 60) {
      for (std::string name; words >> name;) {
        set.table.columns.push_back({name, {}});
      }
      set.table.columns.erase(set.table.columns.begin());
    } else if (number > 60) {
      for (Column& column : set.table.columns) {
        if (double value = 0; words >> value) {
          column.values.push_back(value);
        }
      }
    } else if (std::regex_match(line, match, nonlinear) || std::regex_match(line, match, linear)) {
      set.parameters.push_back(match[1]);
      set.starts[0].push_back(std::stod(match[2]));
      set.starts[1].push_back(std::stod(match[3]));
      set.certified.push_back(std::stod(match[match.size() - 2]));
      set.standard_errors.push_back(std::stod(match[match.size() - 1]));
    } else if (in_model || std::regex_match(line, model_start)) {
      in_model = !std::regex_search(line, error_term);
      set.model += std::regex_replace(line, error_term, "");
    }
  }
  return set;
}

/// The correct digits of the worst item, up to the 11 that are certified.
inline double correct_digits(const Vector& found, const Vector& certified) {
  EXPECT_EQ(found.size(), certified.size());
  double digits = 11;
  for (std::size_t j = 0; j < std::min(found.size(), certified.size()); ++j) {
    digits = std::min(digits, -std::log10(std::abs(found[j] / certified[j] - 1)));
  }
  return digits;
}

}  // namespace thalweg::test

// Stacks for tests, and the parts of a batch's vectors.
#pragma once

#include "support/fixtures.hpp"

namespace thalweg::test {

/// Member k's vector.
inline Vector part_of(const Vector& all, Index k, Index length) {
  return {all.begin() + k * length, all.begin() + (k + 1) * length};
}

inline Vector joined(const std::vector<Vector>& parts) {
  Vector all;
  for (const Vector& part : parts) {
    all.insert(all.end(), part.begin(), part.end());
  }
  return all;
}

inline std::vector<Status> statuses_of(const BatchResult& result) {
  std::vector<Status> statuses(result.members.size());
  std::ranges::transform(result.members, statuses.begin(), &Member::status);
  return statuses;
}

/// Matrices on one pattern, each with a larger diagonal than the last, so that they end at other
/// steps.
struct TestStack {
  TestStack(const Entries& first, Index count) {
    for (const Entry& entry : first.list) {
      rows.push_back(static_cast<int>(entry.row));
      columns.push_back(static_cast<int>(entry.column));
    }
    for (Index k = 0; k < count; ++k) {
      Entries& member = members.emplace_back(first);
      for (Entry& entry : member.list) {
        entry.value *= entry.row == entry.column ? 1 + static_cast<double>(k * k) / 8 : 1;
        values.push_back(entry.value);
      }
      const Vector full = member.dense();
      dense_values.insert(dense_values.end(), full.begin(), full.end());
    }
  }

  Index count() const { return std::ssize(members); }
  Index size() const { return members[0].size; }
  Stack<double> sparse() const {
    return {count(), Coo<double>{size(), size(), rows, columns, values}};
  }
  Stack<double> dense() const { return {count(), Dense<double>{size(), size(), dense_values}}; }

  std::vector<Entries> members;
  std::vector<int> rows;
  std::vector<int> columns;
  Vector values;
  Vector dense_values;
};

}  // namespace thalweg::test

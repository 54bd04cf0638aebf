// What the commands share in turning a request into arguments.
#pragma once

#include <string>
#include <vector>

#include "cli/requests.hpp"
#include "cli/single_precision.hpp"

namespace thalweg::cli {

Matrix<double> load_matrix(const MatrixSource& source);

/// All `fallback` if there is no path. `what` is what the matrix has `size` of.
std::vector<double> load_vector(const std::string& path, Index size, std::string_view what,
                                double fallback);

Options options_of(const RunRequest& request);

/// Adds the near-null space for a matrix with this many rows, if a file was named.
Options with_near_null_space(Options options, const NearNullSource& source, Index rows);

template <class T>
std::vector<T> in_precision(const std::vector<double>& vector, std::string_view name) {
  if constexpr (std::is_same_v<T, float>) {
    return rounded_to_single(vector, name);
  } else {
    return vector;
  }
}

}  // namespace thalweg::cli

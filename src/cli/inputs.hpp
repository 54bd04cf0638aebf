// What the commands share in turning a request into arguments.
#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "cli/requests.hpp"
#include "thalweg/io.hpp"
#include "thalweg/single_precision.hpp"

namespace thalweg::cli {

/// NAME:SIZE, unless there is such a file.
bool names_generator(const std::string& name);

Matrix<double> load_matrix(const MatrixSource& source);
Matrices load_matrices(const MatrixSource& source, bool lacks_b = false);

/// Tells the user what a reader has noted.
void pass_on(const std::vector<std::string>& notes);

/// Vectors of one length, one after another.
struct Vectors {
  std::vector<double> items;
  Index count = 0;
};

/// One vector, or else the file's columns or rows, as `layout` says. One of all `fallback` if there
/// is no path.
Vectors load_vectors(const std::string& path, Index length, Layout layout, double fallback);

/// A start for each of `count` members, from one for each or one for all.
std::vector<double> spread(const Vectors& starts, Index count, const std::string& path);

/// All `fallback` if there is no path. `what` is what the matrix has `size` of.
std::vector<double> load_vector(const std::string& path, Index size, std::string_view what,
                                double fallback);

/// Adds the near-null space for a matrix with this many rows, if a file was named.
Options with_near_null_space(Options options, const NearNullSource& source, Index rows);

template <class T>
std::vector<T> in_precision(const std::vector<double>& vector, std::string_view name) {
  if constexpr (std::is_same_v<T, float>) {
    return to_single(vector, name);
  } else {
    return vector;
  }
}

/// Returns run(x in T), and takes x back from there.
template <class T, class Run>
auto from_start_in(std::vector<double>& x, const Run& run) {
  std::vector<T> iterate = in_precision<T>(x, "the starting x");
  auto result = run(iterate);
  std::ranges::copy(iterate, x.begin());
  return result;
}

}  // namespace thalweg::cli

// Loads the matrices and vectors that a request names.
#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "cli/requests.hpp"
#include "thalweg/io.hpp"
#include "thalweg/single_precision.hpp"

namespace thalweg::cli {

/// Returns whether the name has a generator's form, NAME:SIZE, and is not that of an existing file.
bool names_generator(const std::string& name);

/// These read or generate the matrix, and apply --triangle or --symmetrize. The second also accepts
/// a stack. With `lacks_b`, it tells the user if the file has a right-hand side that goes unused.
Matrix<double> load_matrix(const MatrixSource& source);
Matrices load_matrices(const MatrixSource& source, bool lacks_b = false);

/// Prints a reader's notes on standard error.
void pass_on(const std::vector<std::string>& notes);

/// Holds `count` vectors of equal length, stored one after another.
struct Vectors {
  std::vector<double> items;
  Index count = 0;
};

/// Reads one vector, or several that are the file's columns or rows, as `layout` says. For an empty
/// path it returns one vector filled with `fallback`.
Vectors load_vectors(const std::string& path, Index length, Layout layout, double fallback);

/// Returns the starts of `count` members. `starts` has one for each, or one that all share.
std::vector<double> broadcast(const Vectors& starts, Index count, const std::string& path);

/// Reads a vector of `size` items, or for an empty path fills one with `fallback`. `what` is "rows"
/// or "columns", for the message about a wrong length.
std::vector<double> load_vector(const std::string& path, Index size, std::string_view what,
                                double fallback);

/// Adds the near-null space, the coordinates and the components for a matrix with this many rows,
/// as far as files were named.
Options with_near_null_space(Options options, const NearNullSource& source, Index rows);

/// Returns the options of a solve, with the null space and the near-null space that files hold.
Options options_of(const SolveRequest& request, Index rows);

/// Converts a vector to T. Throws InvalidInput, calling it `name`, if an item is too large.
template <class T>
std::vector<T> in_precision(const std::vector<double>& vector, std::string_view name) {
  if constexpr (std::is_same_v<T, float>) {
    return to_single(vector, name);
  } else {
    return vector;
  }
}

/// Calls run() on a copy of x in the number type T, copies that back, and returns run()'s result.
template <class T, class Run>
auto from_start_in(std::vector<double>& x, const Run& run) {
  std::vector<T> iterate = in_precision<T>(x, "the starting x");
  auto result = run(iterate);
  std::ranges::copy(iterate, x.begin());
  return result;
}

}  // namespace thalweg::cli

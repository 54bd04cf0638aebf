// A sparse system in the plain form that every peer takes.
#pragma once

#include <thalweg/thalweg.hpp>
#include <vector>

namespace race {

using thalweg::Index;

/// A x = b from x = 0, for a fixed number of CG steps. The matrix is full, with sorted rows.
struct Problem {
  Index rows = 0;
  std::vector<int> offsets;
  std::vector<int> columns;
  std::vector<double> values;
  std::vector<double> b;
  Index steps = 0;
  /// Whether they are steps of steepest descent instead.
  bool is_steepest = false;
  /// What the last tenth of those steps takes off the objective. Rounding delays CG by a few
  /// steps, differently in each code, so answers may differ by this much.
  double slack = 0;
  /// For elasticity, the three coordinates of each node, if the contenders are to be given them.
  std::vector<double> coordinates;
  /// If the contenders are given a near-null space instead, these are its rows.
  std::vector<double> near_null_space;
  /// The true relative residual that a race to a solution asks for.
  double tolerance = 1e-8;
};

/// A least-squares problem. Without offsets the matrix is dense and row-major.
struct Rectangle {
  int rows = 0;
  int columns = 0;
  std::vector<int> offsets{};
  std::vector<int> indices{};
  std::vector<double> values{};
  std::vector<double> b{};

  bool is_dense() const { return offsets.empty(); }
};

/// From a Csr that is full or a lower triangle. Leaves b and the steps unset.
Problem full_problem(const thalweg::Matrix<double>& matrix);

/// Makes a generator's problem with b = ones, or reads a file. NAME.npz has its b in NAME.b.npy,
/// and any other file has b = A ones. If NAME.coords.npy has a node for every three rows, the
/// problem is one of elasticity. With `with_modes`, NAME.nns.npy is its near-null space if that
/// exists. A tolerance may follow the name, after an @.
Problem problem_named(const std::string& name, bool with_modes = false);

thalweg::Csr<double> view_of(const Problem& problem);
std::vector<double> multiply(const Problem& problem, const std::vector<double>& x);

/// x'Ax/2 - b'x.
double objective(const Problem& problem, const std::vector<double>& x);

/// ||b - A x|| / ||b||.
double relative_residual(const Problem& problem, const std::vector<double>& x);

/// Whether square blocks of this size would be at least two thirds full.
bool has_blocks(const Problem& problem, int size);

/// Sets the steps and the slack from a run with a history.
void follow(Problem& problem, const thalweg::Result& result);

/// Throws unless a contender's objective is the expected one, to six digits or within `slack`.
void check_objective(const std::string& name, double reached, double expected, double slack);

}  // namespace race

// Grid problems of a size to have coarse levels, and what the tests of preconditioners share.
#pragma once

#include <array>

#include "support/fixtures.hpp"

namespace thalweg::test {

inline constexpr std::array built_preconditioners{Preconditioner::block_jacobi,
                                                  Preconditioner::chebyshev, Preconditioner::fsai,
                                                  Preconditioner::amg};

/// The Laplacian of a square grid with free edges, plus `shift` times the identity. `weight(i, j)`
/// is that of the edge between two rows.
template <class Weight>
Entries free_grid(Index side, double shift, const Weight& weight) {
  Entries matrix{side * side};
  for (Index i = 0; i < matrix.size; ++i) {
    matrix.add_pair(i, i, shift);
    for (const Index j : {i % side > 0 ? i - 1 : -1, i - side}) {
      if (const double w = j >= 0 ? weight(i, j) : 0; w != 0) {
        matrix.add_pair(i, j, -w);
        matrix.add_pair(i, i, w);
        matrix.add_pair(j, j, w);
      }
    }
  }
  return matrix;
}

inline Entries free_grid(Index side, double shift) {
  return free_grid(side, shift, [](Index, Index) { return 1.0; });
}

/// Entry (i, j) times factor(i) factor(j).
template <class Factor>
Entries rescaled(Entries matrix, const Factor& factor) {
  for (Entry& entry : matrix.list) {
    entry.value *= factor(entry.row) * factor(entry.column);
  }
  return matrix;
}

/// Those of the nodes of elasticity3d:side, row by row.
inline Vector elasticity_coordinates(int side) {
  Vector coordinates;
  for (int z = 1; z <= side; ++z) {
    for (int y = 0; y <= side; ++y) {
      for (int x = 0; x <= side; ++x) {
        coordinates.insert(coordinates.end(), {1.0 * x, 1.0 * y, 1.0 * z});
      }
    }
  }
  return coordinates;
}

inline auto has_note(const std::string& words) {
  return testing::Field(&Result::notes, testing::Contains(HasSubstr(words)));
}

/// Of a result that must have them.
inline PreconditionerStatistics statistics_of(const Result& result) {
  EXPECT_TRUE(result.preconditioner_statistics) << result;
  return result.preconditioner_statistics.value_or(PreconditionerStatistics{});
}

/// Solves for a b that has an answer of random items, and checks the true residual.
inline Result expect_solved(const Entries& matrix, const Options& options) {
  const Vector b = matrix.times(random_vector(matrix.size, 1));
  const auto [result, x] = solve_in(matrix.csr(), b, options);
  EXPECT_EQ(result.status, Status::converged) << result;
  EXPECT_LE(relative_residual(matrix, b, x), options.rtol.value_or(1e-8));
  return result;
}

}  // namespace thalweg::test

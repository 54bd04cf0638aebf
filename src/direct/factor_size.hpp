// The size of a sparse Cholesky factor, and the time that it takes on the host.
//
// Times are nanoseconds on the reference machine of control/machine.hpp. They were fitted to
// CHOLMOD 3 with OpenBLAS, on the finite-element systems and the public matrices of
// docs/benchmarks.md.
#pragma once

#include <algorithm>

namespace thalweg::detail {

struct FactorSize {
  double rows = 0;
  /// The entries of the matrix, in both triangles.
  double matrix_entries = 0;
  double entries = 0;
  double flops = 0;
  /// Whether the engine has nested dissection to offer.
  bool may_dissect = true;

  /// Supernodes hold a few zeros, and their updates need room too.
  double bytes() const { return 12 * entries + 100 * rows + 24 * matrix_entries; }

  /// Whether the work has outgrown the cache, which makes its scattered accesses cost more.
  bool is_large() const { return matrix_entries > 5e5 || entries > 3e6; }

  /// The time of the minimum-degree ordering and the symbolic factorisation.
  double analysis_time() const {
    const double cached = 80 * rows + 6 * matrix_entries + 8 * std::min(entries, 45 * rows);
    return (is_large() ? 2.5 : 1) * cached;
  }

  /// The time of nested dissection, and the factor that it typically leaves of a large mesh.
  double dissection_time() const { return 4000 * rows + 150 * matrix_entries; }
  FactorSize dissected() const { return {rows, matrix_entries, entries / 2, flops / 4}; }
  bool repays_dissection() const {
    return may_dissect && dissection_time() + dissected().factor_time() < factor_time();
  }

  /// The time of the numeric factorisation: by columns, or by supernodes if those are large.
  double factor_time() const {
    const double by_columns = 20 * rows + 3 * entries + flops / 3;
    const double by_supernodes = 480 * rows + (is_large() ? 11 : 5.5) * entries + flops / 120;
    return 2 * matrix_entries + std::min(by_columns, by_supernodes);
  }

  /// The time of the two triangular solves.
  double solve_time() const { return (is_large() ? 2 : 1) * (15 * rows + 0.8 * entries); }
};

}  // namespace thalweg::detail

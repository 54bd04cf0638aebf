// Which preconditioner is wanted, and how it is to be set up.
#pragma once

#include <algorithm>
#include <memory>

#include "base/threads.hpp"
#include "matrix/host_csr.hpp"
#include "options/preconditioner_kinds.hpp"

namespace thalweg::detail {

/// A dense matrix of few columns, stored by rows. Copies share the items.
struct TallMatrix {
  int width = 1;
  /// If this is null, the matrix is a single column of ones.
  std::shared_ptr<const cpu::Buffer<double>> items{};

  bool is_ones() const { return items == nullptr; }
  const double* row(Index i) const { return items->data() + i * width; }

  friend bool operator==(const TallMatrix& a, const TallMatrix& b) {
    return a.items == b.items || (a.items && b.items && std::ranges::equal(*a.items, *b.items));
  }
};

/// Throws InvalidInput, using `name`, unless the host matrix is finite, and has `rows` rows and a
/// few columns.
TallMatrix tall_copy_of(const Matrix<double>& given, Index rows, std::string_view name);

struct PreconditionerConfig {
  Preconditioner kind = Preconditioner::none;

  // The caller's options give these.
  PreconditionerOptions options{};
  /// Each column is scaled so that its largest item is 1. It has no items if none was given.
  TallMatrix near_null_space{};

  // Automatic selection decides these, and may change `kind` too.
  /// Whether a built preconditioner is stored and applied in float.
  bool in_float = false;
  /// Whether CG iterates in float, though the caller's numbers are double.
  bool mixed = false;
  /// Whether the set-up goes by proven bounds rather than estimates, as it does after a breakdown.
  bool cautious = false;

  // The set-up fills these in from the matrix.
  int threads = 1;
  /// A pivot below this share of its diagonal entry is taken for a zero that rounding has blurred.
  double least_pivot = 0;

  /// The threads for a stage of the set-up, which is many times the work of an SpMV.
  int threads_for(const HostCsr& matrix) const {
    return cpu::team_or_one(8 * matrix.entries(), threads);
  }

  friend bool operator==(const PreconditionerConfig&, const PreconditionerConfig&) = default;
};

/// Throws InvalidInput for a block size or a near-null space that does not fit the matrix.
PreconditionerConfig make_config(const Options& options, Preconditioner kind, Index rows);

}  // namespace thalweg::detail

// A sparse Cholesky factor for vectors on any back end and over ranks. The factor is on the host of
// the rank that has most rows, so each application moves its vector there and back.
#pragma once

#include "direct/sparse_cholesky.hpp"
#include "distributed/gathered_rows.hpp"
#include "space/space.hpp"

namespace thalweg::detail {

/// The rank's rows of a matrix in host memory, in the numbering of `columns` if that is not null.
struct RankRows {
  CsrMatrix rows;
  SharedMap columns;
};

/// Every call is collective, and returns the same on all ranks.
class GatheredCholesky {
public:
  /// Returns nothing if the factor would take more than half of the memory that is left.
  std::optional<FactorSize> analyse(const Space& space, const RankRows& matrix);

  /// The space is that of the vectors. It must outlive the last call of apply().
  SparseCholesky::Report factorize(Space& space, const RankRows& matrix, const ShiftPolicy& policy);

  /// Sets z = A^-1 r, for vectors or for multi-vectors.
  void apply(const Vector& r, Vector& z, Index pitch);

  /// Whether this rank has the factor.
  bool is_root() const { return is_root_; }

  /// Frees the factor's values, and keeps the analysis.
  void release();

private:
  CsrMatrix gather(const Space& space, const RankRows& matrix);
  template <class T>
  void apply_in(const Vector& r, Vector& z, Index pitch);

  SparseCholesky factor_;
  Space* space_ = nullptr;
  bool is_root_ = true;
  /// It is empty unless more than one rank has rows.
  std::optional<Halo> to_root_;
  std::optional<Halo> from_root_;
  /// The items as the back end has them: all of them on the root, and otherwise the rank's own.
  cpu::Buffer<double> staged_;
  /// The same in double, one column after another.
  cpu::Buffer<double> columns_;
};

/// Keeps a GatheredCholesky from one set-up to the next, for the sake of its analysis.
class ReusedCholesky {
public:
  const std::shared_ptr<GatheredCholesky>& get() {
    factor_ = factor_ ? factor_ : std::make_shared<GatheredCholesky>();
    return factor_;
  }

  /// A factor that something else still applies is left to that, with its analysis.
  void release() {
    if (factor_.use_count() == 1) {
      factor_->release();
    } else {
      factor_.reset();
    }
  }

private:
  std::shared_ptr<GatheredCholesky> factor_;
};

}  // namespace thalweg::detail

// The null space N of a singular matrix, and the projections that keep it out of a solve.
#pragma once

#include <optional>
#include <vector>

#include "common/projection_passes.hpp"
#include "precond/tall_matrix.hpp"
#include "space/loaded_matrix.hpp"
#include "thalweg/options.hpp"

namespace thalweg::detail {

/// A copy of what the caller has said about the null space.
struct GivenNullSpace {
  /// A single column of ones stands for the constant vector.
  TallMatrix basis;

  friend bool operator==(const GivenNullSpace&, const GivenNullSpace&) = default;
};

/// Throws InvalidInput if Options::null_space does not fit a matrix with `rows` rows on this rank.
std::optional<GivenNullSpace> given_null_space(const Options& options, Index rows);

/// The iterations use projections that are orthogonal in the norm of A's diagonal D. The Euclidean
/// one would spread the rounding errors of large rows over the small ones.
class NullSpaceProjector {
public:
  /// `labels` is empty, or is as in GraphFindings: rows with the same label make up one null vector
  /// of ones. The given vectors are added, as far as they are independent, and without their items
  /// in the empty rows. The call is collective.
  NullSpaceProjector(Space& space, const LoadedMatrix& matrix, const std::vector<Index>& labels,
                     const std::optional<GivenNullSpace>& given, std::span<const Index> empty_rows);

  /// The dimension of the null space, and how much of it the labels gave.
  Index dimension() const { return dimension_; }
  Index labelled_dimension() const { return labelled_dimension_; }

  /// Throws InvalidInput if a given vector is not a null vector.
  void check_given() const;

  /// These take vectors of `space`, which may be a sibling in another precision. They only enqueue
  /// work. The first brings r into the range of A, by subtracting a vector of D N. The second is
  /// its transpose.
  void project_residual(Space& space, Vector& r) const { space.project(of_residual_, r); }
  void project_correction(Space& space, Vector& z) const { space.project(of_correction_, z); }
  /// Makes a vector orthogonal to N, and so as short as it can be.
  void project_orthogonally(Space& space, Vector& x) const { space.project(orthogonal_, x); }

private:
  Index dimension_ = 0;
  Index labelled_dimension_ = 0;
  /// This says what is wrong with the given vectors, if anything is.
  std::string complaint_;
  Projection of_residual_;
  Projection of_correction_;
  Projection orthogonal_;
  /// The memory that the projections point into.
  std::vector<Vector> arrays_;
};

}  // namespace thalweg::detail

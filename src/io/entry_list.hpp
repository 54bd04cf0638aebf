// The entries of a sparse file on their way into a matrix.
#pragma once

#include "io/input_file.hpp"
#include "io/readers.hpp"

namespace thalweg::detail {

/// A symmetric or skew-symmetric file holds either triangle.
enum class Symmetry { general, symmetric, skew };

struct Shape {
  Index rows = 0;
  Index columns = 0;
  Symmetry symmetry = Symmetry::general;
};

/// Fails unless the dimensions are in range, and no more than so many entries could fill.
void check_shape(const InputFile& file, const Shape& shape, Index entries, const Reading& reading);

class EntryList {
public:
  EntryList(const InputFile& file, const Shape& shape, const Reading& reading);

  const Shape& shape() const { return shape_; }

  /// For a count that the file is known to have room for.
  void reserve(Index entries);

  /// With indices from 0 that are in range.
  void add(Index i, Index j, double value) {
    ++given_;
    kept_.add(i, j, value);
  }

  /// The same for indices that may not be.
  void add_checked(Index i, Index j, double value);

  /// With sorted rows. A symmetric matrix is its lower triangle, and a skew-symmetric one is whole.
  Matrix<double> to_matrix() &&;

private:
  void refuse_mirrored_pairs() const;

  const InputFile& file_;
  Shape shape_;
  const Reading& reading_;
  Index given_ = 0;
  EntrySieve kept_;
};

}  // namespace thalweg::detail

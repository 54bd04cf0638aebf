// The entries of a sparse file on their way into a matrix.
#pragma once

#include "io/input_file.hpp"
#include "io/readers.hpp"

namespace thalweg::detail {

/// A symmetric or skew-symmetric file may hold either triangle.
enum class Symmetry { general, symmetric, skew };

struct Shape {
  Index rows = 0;
  Index columns = 0;
  Symmetry symmetry = Symmetry::general;
};

/// Fails unless the dimensions are in range, and not far larger than `entries` entries could fill.
void check_shape(const InputFile& file, const Shape& shape, Index entries, const Reading& reading);

class EntryList {
public:
  EntryList(const InputFile& file, const Shape& shape, const Reading& reading);

  const Shape& shape() const { return shape_; }

  /// Reserves memory. The count must be one that the file is known to be large enough for.
  void reserve(Index entries);

  /// Adds an entry whose indices count from 0, and are known to be in range.
  void add(Index i, Index j, double value) {
    ++given_;
    kept_.add(i, j, value);
  }

  /// Adds an entry whose indices count from 0. Fails if they are out of range.
  void add_checked(Index i, Index j, double value);

  /// Returns a Csr with sorted rows. A symmetric matrix is given as its lower triangle, and a
  /// skew-symmetric one in full.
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

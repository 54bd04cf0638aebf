// The interface of a library that computes sparse Cholesky factors on the host.
#pragma once

#include <memory>
#include <span>

#include "base/interface.hpp"
#include "direct/factor_size.hpp"
#include "thalweg/views.hpp"

namespace thalweg::detail {

/// The lower triangle of a symmetric matrix in CSR form. Its rows need not be sorted.
struct LowerTriangle {
  std::span<const Index> offsets;
  std::span<const Index> columns;
  std::span<const double> values;

  Index rows() const { return std::ssize(offsets) - 1; }
};

/// With A = G G', these stand for the inverses of A, of G and of G'. G is a permuted triangle.
enum class Inverse { of_matrix, of_factor, of_transposed_factor };

/// Each call throws std::bad_alloc if memory runs out. The matrix must have rows.
class CholeskyEngine : public Interface {
public:
  /// Orders the rows, and counts the factor's entries without computing them.
  virtual FactorSize analyse(const LowerTriangle& pattern) = 0;

  /// Looks for a better order, if that is likely to cost less than it saves.
  virtual FactorSize refine_analysis(const LowerTriangle& pattern) = 0;

  /// Factorises A + shift I, for an A of the analysed pattern. Returns the ratio of the least pivot
  /// to the largest, or 0 if a pivot is not positive.
  virtual double factorize(const LowerTriangle& matrix, double shift) = 0;

  /// Multiplies `count` vectors, which follow one another, by an inverse.
  virtual void solve(Inverse which, double* vectors, Index count) = 0;

  /// Frees the factor's values, and keeps the analysis.
  virtual void release() = 0;
};

/// The table of the CHOLMOD plugin.
struct CholmodPlugin {
  std::unique_ptr<CholeskyEngine> (*make_engine)();
};

/// Returns an engine that needs only LAPACK. It keeps the order of the rows, and so fills the band.
std::unique_ptr<CholeskyEngine> make_band_engine();

}  // namespace thalweg::detail

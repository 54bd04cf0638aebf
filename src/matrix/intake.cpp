#include "matrix/intake.hpp"

#include <fmt/core.h>

#include <atomic>

#include "base/mix_bits.hpp"
#include "base/threads.hpp"
#include "matrix/screening.hpp"
#include "matrix/sorted_rows.hpp"
#include "matrix/symmetry.hpp"
#include "matrix/validate.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {
namespace {

template <class T>
[[noreturn]] void refuse_asymmetry(const Matrix<T>& matrix, const Asymmetry& pair) {
  bool below = false;
  bool above = false;
  for_each_entry(matrix, [&](Index i, Index j, T value) {
    below = below || (value != 0 && j < i);
    above = above || (value != 0 && j > i);
  });
  const std::string finding =
      fmt::format("the matrix is not symmetric: {} holds {}, but its mirror image holds {}",
                  describe_place(pair.row, pair.column), static_cast<T>(pair.value),
                  static_cast<T>(pair.mirror_value));
  if (below && above) {
    throw InvalidInput(finding + ". If the difference is only noise, solve with (A + A')/2.");
  }
  throw InvalidInput(fmt::format(
      "{0}. Only its {1} triangle is stored; to mirror that, use --triangle {1} (in C++, "
      "Triangle::{1}).",
      finding, below ? "lower" : "upper"));
}

template <class T, class Form>
void check_symmetric(const Matrix<T>& matrix, const Form& form, int threads) {
  if (const auto pair = find_asymmetry(form, symmetry_tolerance<T>, threads)) {
    refuse_asymmetry(matrix, *pair);
  }
}

/// Checks the indices and the entries, and also the symmetry if that leaves nothing else to do:
/// then it returns true.
template <class T>
bool is_usable_as_given(const Matrix<T>& matrix, int threads) {
  const Screening screening = screen(matrix, threads);
  if (!screening.is_regular) {
    check_indices(matrix, threads);
    check_finite(matrix, threads);
  } else if (!screening.is_symmetric) {
    check_symmetric(matrix, std::get<Csr<T>>(matrix.form()), threads);
  }
  return screening.is_regular;
}

}  // namespace

template <class T>
Matrix<T> checked_lower_rows(const Matrix<T>& matrix, int threads) {
  if (is_usable_as_given(matrix, threads)) {
    return matrix;
  }
  if (matrix.triangle() == Triangle::full) {
    // A full copy is dropped again, so that it never exists beside the back end's own.
    const Matrix<T> rows = gather_sorted_rows(matrix, Part::as_stored, threads);
    check_symmetric(rows, std::get<Csr<T>>(rows.form()), threads);
  }
  return matrix.triangle() == Triangle::lower && has_sorted_rows(matrix, threads)
             ? matrix
             : gather_sorted_rows(matrix, Part::lower, threads);
}

template <class T>
void check_symmetric_dense(const Dense<T>& matrix, int threads) {
  check_finite(Matrix<T>(matrix), threads);
  if (matrix.triangle == Triangle::full) {
    check_symmetric(Matrix<T>(matrix), matrix, threads);
  }
}

template <class T>
Matrix<T> checked_full_rows(const Matrix<T>& matrix, int threads) {
  if (is_usable_as_given(matrix, threads)) {
    return matrix;
  }
  if (matrix.triangle() != Triangle::full) {
    return gather_sorted_rows(matrix, Part::whole, threads);
  }
  Matrix<T> rows = gather_sorted_rows(matrix, Part::as_stored, threads);
  check_symmetric(rows, std::get<Csr<T>>(rows.form()), threads);
  return rows;
}

template <class T>
void extract_diagonal(const Csr<T>& sorted, T* diagonal, int threads) {
  cpu::for_each_index(sorted.rows, threads, [&](Index i) { diagonal[i] = entry_at(sorted, i, i); });
}

std::uint64_t lower_pattern_fingerprint(const CsrPattern& sorted, int threads) {
  std::atomic<std::uint64_t> total = 0;
  cpu::for_each_share(sorted.rows(), threads, [&](Range rows) {
    std::uint64_t sum = 0;
    for (Index i = rows.first; i < rows.end; ++i) {
      const Range row = sorted.row(i);
      for (Index k = row.first; k < row.end && sorted.column(k) < i; ++k) {
        sum += mix_bits((i << 32) + sorted.column(k));
      }
    }
    total += sum;
  });
  return total;
}

template Matrix<float> checked_lower_rows(const Matrix<float>&, int);
template Matrix<double> checked_lower_rows(const Matrix<double>&, int);
template void check_symmetric_dense(const Dense<float>&, int);
template void check_symmetric_dense(const Dense<double>&, int);
template Matrix<float> checked_full_rows(const Matrix<float>&, int);
template Matrix<double> checked_full_rows(const Matrix<double>&, int);
template void extract_diagonal(const Csr<float>&, float*, int);
template void extract_diagonal(const Csr<double>&, double*, int);

}  // namespace thalweg::detail

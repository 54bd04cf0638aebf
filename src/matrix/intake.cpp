#include "matrix/intake.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <atomic>

#include "base/mix_bits.hpp"
#include "base/simd.hpp"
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
  std::array<double, 2> diagonals{};
  for_each_entry(matrix, [&](Index i, Index j, T value) {
    below = below || (value != 0 && j < i);
    above = above || (value != 0 && j > i);
    diagonals[0] += i == j && i == pair.row ? value : 0;
    diagonals[1] += i == j && i == pair.column ? value : 0;
  });
  const std::string finding =
      fmt::format("the matrix is not symmetric: {} holds {}, but its mirror image holds {}",
                  describe_place(pair.row, pair.column), static_cast<T>(pair.value),
                  static_cast<T>(pair.mirror_value));
  if (below && above) {
    // Averaging a difference that is meant would give another system.
    constexpr double largest_noise = 1e-3;
    const bool may_be_noise = !are_too_far_apart(pair.value, pair.mirror_value, diagonals[0],
                                                 diagonals[1], largest_noise);
    throw InvalidInput(finding + (may_be_noise
                                      ? ". If the difference is only noise, solve with (A + A')/2."
                                      : ". An unsymmetric system needs lstsq."));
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

/// Checks the indices and the entries. If the matrix is a full Csr with sorted rows, it also checks
/// the symmetry, and returns true.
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
  const bool is_full = matrix.triangle == Triangle::full;
  if (is_full && is_finite_and_symmetric(matrix, threads)) {
    return;
  }
  check_finite(Matrix<T>(matrix), threads);
  if (is_full) {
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
std::uint64_t extract_diagonal(const Csr<T>& sorted, T* diagonal, int threads) {
  std::atomic<std::uint64_t> total = 0;
  cpu::for_each_share(sorted.rows, threads, [&, diagonal](Range rows) {
    const DiagonalBlock pattern(sorted);
    const T* const values = sorted.values.data();
    std::uint64_t sum = 0;
    for (Index i = rows.first; i < rows.end; ++i) {
      const Range row = pattern.row(i);
      // Long rows leave gaps between their diagonal entries that the processor does not foresee.
      cpu::prefetch(values + row.first + row.size() / 2, 8 * row.size() * sizeof(T));
      RowHash hash(i);
      Index k = row.first;
      for (; k < row.end && pattern.column(k) < i; ++k) {
        hash.add(pattern.column(k));
      }
      diagonal[i] = k < row.end && pattern.column(k) == i ? values[k] : T{0};
      sum += hash.bits();
    }
    total += sum;
  });
  return total;
}

template std::uint64_t extract_diagonal(const Csr<float>&, float*, int);
template std::uint64_t extract_diagonal(const Csr<double>&, double*, int);
template Matrix<float> checked_lower_rows(const Matrix<float>&, int);
template Matrix<double> checked_lower_rows(const Matrix<double>&, int);
template void check_symmetric_dense(const Dense<float>&, int);
template void check_symmetric_dense(const Dense<double>&, int);
template Matrix<float> checked_full_rows(const Matrix<float>&, int);
template Matrix<double> checked_full_rows(const Matrix<double>&, int);

}  // namespace thalweg::detail

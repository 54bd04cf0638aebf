#include "matrix/intake.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <cmath>

#include "base/mix_bits.hpp"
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

/// An entry and an equal mirror image add up to 0.
std::uint64_t checksum_term(Index i, Index j, double value) {
  constexpr std::uint64_t multiplier = 0xd6e8feb86659fd93U;
  const auto place = (static_cast<std::uint64_t>(std::max(i, j)) << 32U) +
                     static_cast<std::uint64_t>(std::min(i, j));
  const auto side = static_cast<std::uint64_t>(Index{j < i} - Index{j > i});
  return side * mix_bits(place * multiplier + std::bit_cast<std::uint64_t>(value));
}

/// What one quick pass has proved about a matrix. A matrix that it does not clear may still be in
/// order: the exact checks must then look, and name any fault.
struct Screening {
  /// The matrix is a full Csr, with indices in range, sorted rows and finite entries.
  bool is_regular = false;
  /// It is regular, and its two triangles have the same 64-bit checksum of positions and values.
  bool is_symmetric = false;
};

/// Clears a matrix with nothing wrong, which is the usual case. Throws if its offsets are bad.
template <class T>
Screening screen(const Matrix<T>& matrix, int threads) {
  const auto* const csr = std::get_if<Csr<T>>(&matrix.form());
  if (csr == nullptr || csr->triangle != Triangle::full) {
    return {};
  }
  check_offsets(*csr);
  std::atomic<bool> is_regular = true;
  std::atomic<std::uint64_t> checksum = 0;
  cpu::for_each_share(csr->rows, threads, [&](Range rows) {
    const Csr<T> own = *csr;
    const CsrPattern pattern(own);
    std::uint64_t sum = 0;
    for (Index i = rows.first; i < rows.end; ++i) {
      const Range row = pattern.row(i);
      Index previous = own.base - 1;
      for (Index k = row.first; k < row.end; ++k) {
        const Index index = own.column_indices[k];
        if (index <= previous || index >= own.columns + own.base || !std::isfinite(own.values[k])) {
          is_regular = false;
          return;
        }
        previous = index;
        sum += checksum_term(i, index - own.base, own.values[k]);
      }
    }
    checksum += sum;
  });
  return {is_regular, is_regular && checksum == 0};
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

std::uint64_t lower_pattern_fingerprint(const CsrPattern& sorted, int threads) {
  std::atomic<std::uint64_t> total = 0;
  cpu::for_each_share(sorted.rows(), threads, [&](Range rows) {
    std::uint64_t sum = 0;
    for (Index i = rows.first; i < rows.end; ++i) {
      const Range row = sorted.row(i);
      RowHash hash(i);
      for (Index k = row.first; k < row.end && sorted.column(k) < i; ++k) {
        hash.add(sorted.column(k));
      }
      sum += hash.bits();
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

}  // namespace thalweg::detail

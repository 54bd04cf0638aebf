#include "matrix/symmetry.hpp"

#include <algorithm>
#include <atomic>
#include <mutex>

#include "base/simd_transpose.hpp"
#include "base/threads.hpp"
#include "matrix/entries.hpp"

namespace thalweg::detail {
namespace {

template <class T>
T diagonal_at(const Csr<T>& sorted, Index i) {
  return entry_at<DiagonalBlock>(sorted, i, i);
}

template <class T>
T diagonal_at(const Dense<T>& matrix, Index i) {
  return entry_at(matrix, i, i);
}

template <class Form>
bool is_too_far_apart(const Form& matrix, const Asymmetry& pair, double tolerance) {
  return are_too_far_apart(pair.value, pair.mirror_value, diagonal_at(matrix, pair.row),
                           diagonal_at(matrix, pair.column), tolerance);
}

/// Runs search(range) on chunks of [0, size), and keeps the finding of the earliest.
template <class Search>
std::optional<Asymmetry> search_chunks(Index size, int threads, const Search& search) {
  std::mutex mutex;
  std::atomic<Index> earliest = size;
  std::optional<Asymmetry> finding;
  cpu::for_each_chunk(size, threads, [&](Range chunk) {
    if (const auto found = chunk.first < earliest ? search(chunk) : std::nullopt) {
      const std::scoped_lock lock(mutex);
      if (chunk.first < earliest) {
        earliest = chunk.first;
        finding = found;
      }
    }
  });
  return finding;
}

/// Compares the entries on one side of the diagonal with their mirror images. Adds to `unmatched`
/// the nonzeros of the other side, less those that were met as images.
template <class T>
std::optional<Asymmetry> compare_side(const Csr<T>& sorted, Range rows, bool below,
                                      double tolerance, std::atomic<Index>& unmatched) {
  const DiagonalBlock pattern(sorted);
  Index balance = 0;
  for (Index i = rows.first; i < rows.end; ++i) {
    const Range row = pattern.row(i);
    for (Index k = row.first; k < row.end; ++k) {
      const Index j = pattern.column(k);
      if (j == i) {
        continue;
      }
      if ((j < i) != below) {
        balance += sorted.values[k] != 0 ? 1 : 0;
        continue;
      }
      const Asymmetry pair{i, j, sorted.values[k], entry_at<DiagonalBlock>(sorted, j, i)};
      balance -= pair.mirror_value != 0 ? 1 : 0;
      // A pair that agrees on its own scale saves looking the diagonal up.
      const bool agrees =
          std::abs(pair.value - pair.mirror_value) <= tolerance * std::abs(pair.value);
      if (!agrees && is_too_far_apart(sorted, pair, tolerance)) {
        return pair;
      }
    }
  }
  unmatched += balance;
  return std::nullopt;
}

/// Returns the first entry of a square on or below the diagonal that is too far from its mirror
/// image.
template <class T>
std::optional<Asymmetry> compare_square(const Dense<T>& matrix, Index top, Index left, Index side,
                                        double tolerance, std::atomic<bool>& is_finite) {
  const Index pitch = line_pitch(matrix);
  for (Index i = top; i < std::min(top + side, matrix.rows); ++i) {
    for (Index j = left; j < std::min(left + side, i + 1); ++j) {
      if (matrix.values[i * pitch + j] - matrix.values[j * pitch + i] == 0) {
        continue;
      }
      const Asymmetry pair{i, j, entry_at(matrix, i, j), entry_at(matrix, j, i)};
      if (!std::isfinite(pair.value)) {
        is_finite = false;
      }
      if (pair.value != pair.mirror_value && is_too_far_apart(matrix, pair, tolerance)) {
        return pair;
      }
    }
  }
  return std::nullopt;
}

/// Whether a square of a dense matrix is finite, and exactly the transpose of its mirror image. It
/// is compared in small tiles, whose lines are whole cache lines of both.
template <int Side, class T>
bool mirrors_exactly(const T* square, const T* mirror, Index pitch) {
  constexpr int tile = 8;
  using Line = cpu::Pack<T, tile>;
  // Unlike a Pack's items, these are aligned as transpose() expects.
  using Items [[gnu::vector_size(tile * sizeof(T))]] = T;
  Items gaps{};
  for (Index left = 0; left < Side; left += tile) {
    for (Index top = 0; top < Side; top += tile) {
      Items lines[tile];
      for (int k = 0; k < tile; ++k) {
        lines[k] = Line::at(mirror + (left + k) * pitch + top);
        cpu::prefetch(mirror + (left + k + Side) * pitch + top, 0);
        cpu::prefetch(square + (left + k) * pitch + top + Side, 0);
      }
      cpu::transpose(lines);
      for (int k = 0; k < tile; ++k) {
        const auto gap = Line::at(square + (top + k) * pitch + left) - lines[k];
        gaps += gap < 0 ? -gap : gap;
      }
    }
  }
  T sums[tile];
  Line::at(sums) = gaps;
  return cpu::fold_lanes<tile>(sums) == 0;
}

template <class T>
std::optional<Asymmetry> search_dense(const Dense<T>& matrix, double tolerance, int threads,
                                      std::atomic<bool>& is_finite) {
  // The matrix is compared in square blocks, so that the walk down the columns stays in cache.
  constexpr Index side = 64;
  const Index blocks = (matrix.rows + side - 1) / side;
  const Index pitch = line_pitch(matrix);
  const T* const values = matrix.values.data();
  // The first rows of blocks are short, so the chunks are cut by area.
  const auto row_at = [&](Index area) {
    return side * static_cast<Index>(std::sqrt(static_cast<double>(area)));
  };
  return search_chunks(blocks * blocks, threads, [&](Range own) -> std::optional<Asymmetry> {
    for (Index top = row_at(own.first); top < row_at(own.end); top += side) {
      for (Index left = 0; left <= top; left += side) {
        bool is_plain = top + side <= matrix.rows;
        cpu::run_simd([&] {
          is_plain = is_plain && mirrors_exactly<side>(values + top * pitch + left,
                                                       values + left * pitch + top, pitch);
        });
        if (auto pair = is_plain ? std::nullopt
                                 : compare_square(matrix, top, left, side, tolerance, is_finite)) {
          return pair;
        }
      }
    }
    return std::nullopt;
  });
}

}  // namespace

template <class T>
std::optional<Asymmetry> find_asymmetry(const Csr<T>& sorted, double tolerance, int threads) {
  std::atomic<Index> unmatched = 0;
  const auto search_side = [&](bool below) {
    return search_chunks(sorted.rows, threads, [&](Range rows) {
      return compare_side(sorted, rows, below, tolerance, unmatched);
    });
  };
  const std::optional<Asymmetry> found = search_side(true);
  return found || unmatched == 0 ? found : search_side(false);
}

template <class T>
std::optional<Asymmetry> find_asymmetry(const Dense<T>& matrix, double tolerance, int threads) {
  std::atomic<bool> is_finite = true;
  return search_dense(matrix, tolerance, threads, is_finite);
}

template <class T>
bool is_finite_and_symmetric(const Dense<T>& matrix, int threads) {
  std::atomic<bool> is_finite = true;
  return !search_dense(matrix, symmetry_tolerance<T>, threads, is_finite) && is_finite;
}

template bool is_finite_and_symmetric(const Dense<float>&, int);
template bool is_finite_and_symmetric(const Dense<double>&, int);
template std::optional<Asymmetry> find_asymmetry(const Csr<float>&, double, int);
template std::optional<Asymmetry> find_asymmetry(const Csr<double>&, double, int);
template std::optional<Asymmetry> find_asymmetry(const Dense<float>&, double, int);
template std::optional<Asymmetry> find_asymmetry(const Dense<double>&, double, int);

}  // namespace thalweg::detail

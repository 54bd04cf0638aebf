#include "matrix/symmetry.hpp"

#include <algorithm>
#include <atomic>
#include <mutex>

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
        for (Index i = top; i < std::min(top + side, matrix.rows); ++i) {
          for (Index j = left; j < std::min(left + side, i); ++j) {
            if (values[i * pitch + j] == values[j * pitch + i]) {
              continue;
            }
            const Asymmetry pair{i, j, entry_at(matrix, i, j), entry_at(matrix, j, i)};
            if (is_too_far_apart(matrix, pair, tolerance)) {
              return pair;
            }
          }
        }
      }
    }
    return std::nullopt;
  });
}

template std::optional<Asymmetry> find_asymmetry(const Csr<float>&, double, int);
template std::optional<Asymmetry> find_asymmetry(const Csr<double>&, double, int);
template std::optional<Asymmetry> find_asymmetry(const Dense<float>&, double, int);
template std::optional<Asymmetry> find_asymmetry(const Dense<double>&, double, int);

}  // namespace thalweg::detail

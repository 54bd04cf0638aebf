#include "matrix/screening.hpp"

#include <algorithm>
#include <atomic>
#include <bit>
#include <cmath>

#include "base/mix_bits.hpp"
#include "base/threads.hpp"
#include "matrix/entries.hpp"
#include "matrix/validate.hpp"

namespace thalweg::detail {
namespace {

/// An entry and an equal mirror image add up to 0.
std::uint64_t checksum_term(Index i, Index j, double value) {
  constexpr std::uint64_t spread = 0xd6e8feb86659fd93U;
  const auto place = (static_cast<std::uint64_t>(std::max(i, j)) << 32U) +
                     static_cast<std::uint64_t>(std::min(i, j));
  const auto side = static_cast<std::uint64_t>(Index{j < i} - Index{j > i});
  return side * mix_bits(place * spread + std::bit_cast<std::uint64_t>(value));
}

}  // namespace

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

template Screening screen(const Matrix<float>&, int);
template Screening screen(const Matrix<double>&, int);

}  // namespace thalweg::detail

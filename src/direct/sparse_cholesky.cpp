#include "direct/sparse_cholesky.hpp"

#include <cmath>
#include <new>

#include "base/memory.hpp"
#include "base/plugin.hpp"
#include "direct/lapack.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {
namespace {

/// Returns null if the plugin was not built or cannot be loaded.
const CholmodPlugin* cholmod_plugin() {
  static const void* const table = []() -> const void* {
    try {
      return load_plugin(cholmod_plugin_file, "CHOLMOD", has_wide_lapack());
    } catch (const ResourceError&) {
      return nullptr;
    }
  }();
  return static_cast<const CholmodPlugin*>(table);
}

std::string_view factor_name() {
  return has_cholmod() ? "the Cholesky factor"
                       : "the band Cholesky factor (with the CHOLMOD plugin it would be sparse)";
}

/// Returns what work() does, and turns an engine's failure to allocate into OutOfMemory.
template <class Work>
auto within_memory(double bytes, const Work& work) {
  try {
    return work();
  } catch (const std::bad_alloc&) {
    throw OutOfMemory(cpu::describe_shortage(factor_name(), static_cast<std::size_t>(bytes)));
  }
}

/// Calls visit(i, j, position) for each entry on or below the diagonal.
template <class Visit>
void for_each_lower_entry(const CsrView& matrix, const Visit& visit) {
  for (Index i = 0; i < matrix.rows; ++i) {
    const Range row = matrix.row(i);
    for (Index k = row.first; k < row.end; ++k) {
      if (matrix.indices[k] <= i) {
        visit(i, Index{matrix.indices[k]}, k);
      }
    }
  }
}

}  // namespace

bool has_cholmod() { return cholmod_plugin() != nullptr; }

bool may_factorize(double bytes) {
  constexpr double for_the_blas = 6e8;
  try {
    cpu::require_memory("a factor",
                        static_cast<std::size_t>(std::min(2 * bytes + for_the_blas, 1e18)));
    lapack();
    return true;
  } catch (const ResourceError&) {
    return false;
  }
}

// The pattern has each row's entries left of the diagonal, and then the diagonal, even where the
// matrix does not store that.

bool SparseCholesky::has_pattern_of(const CsrView& matrix) const {
  if (matrix.rows + 1 != std::ssize(offsets_)) {
    return false;
  }
  Index count = 0;
  bool is_same = true;
  for_each_lower_entry(matrix, [&](Index i, Index j, Index /*position*/) {
    if (j < i) {
      const Index place = i + count++;
      is_same = is_same && offsets_[i] <= place && place < offsets_[i + 1] && columns_[place] == j;
    }
  });
  return is_same && count + matrix.rows == std::ssize(columns_);
}

FactorSize SparseCholesky::analyse(const CsrView& matrix) {
  if (size_ && has_pattern_of(matrix)) {
    return *size_;
  }
  size_.reset();
  was_factorised_ = false;
  const double bytes =
      FactorSize{static_cast<double>(matrix.rows), static_cast<double>(matrix.entries)}.bytes();
  cpu::require_memory(factor_name(), static_cast<std::size_t>(bytes));
  offsets_.assign(matrix.rows + 1, 0);
  columns_.clear();
  columns_.reserve(matrix.entries / 2 + matrix.rows);
  for (Index i = 0; i < matrix.rows; ++i) {
    const Range row = matrix.row(i);
    std::copy_if(matrix.indices + row.first, matrix.indices + row.end, std::back_inserter(columns_),
                 [i](Index j) { return j < i; });
    columns_.push_back(i);
    offsets_[i + 1] = std::ssize(columns_);
  }
  if (!engine_) {
    engine_ = has_cholmod() ? cholmod_plugin()->make_engine() : make_band_engine();
  }
  size_ = within_memory(bytes, [&] { return engine_->analyse(pattern()); });
  return *size_;
}

std::optional<FactorSize> SparseCholesky::analyse_within_memory(const CsrView& matrix) {
  const FactorSize unfilled{static_cast<double>(matrix.rows), static_cast<double>(matrix.entries)};
  if (!may_factorize(unfilled.bytes())) {
    return std::nullopt;
  }
  const FactorSize size = analyse(matrix);
  return may_factorize((size.repays_dissection() ? size.dissected() : size).bytes())
             ? std::optional(size)
             : std::nullopt;
}

std::vector<double> SparseCholesky::scaled_values(const CsrView& matrix) {
  scale_.assign(matrix.rows, 0);
  for_each_lower_entry(matrix, [&](Index i, Index j, Index position) {
    if (j == i && matrix.values[position] > 0) {
      scale_[i] = 1 / std::sqrt(matrix.values[position]);
    }
  });
  std::vector<double> values(columns_.size(), 1);
  Index count = 0;
  for_each_lower_entry(matrix, [&](Index i, Index j, Index position) {
    if (j < i) {
      values[i + count++] = scale_[i] * matrix.values[position] * scale_[j];
    }
  });
  return values;
}

SparseCholesky::Report SparseCholesky::factorize(const CsrView& matrix, const ShiftPolicy& policy) {
  Report report{.size = analyse(matrix), .reused_analysis = was_factorised_};
  const auto require_memory = [](const FactorSize& size) {
    cpu::require_memory(factor_name(), static_cast<std::size_t>(std::min(size.bytes(), 1e18)));
  };
  if (!was_factorised_) {
    // Dissection takes long, and so is not tried where even its factor would not fit.
    require_memory(report.size.dissected());
    size_ = report.size =
        within_memory(report.size.bytes(), [&] { return engine_->refine_analysis(pattern()); });
  }
  require_memory(report.size);
  const std::vector<double> values = scaled_values(matrix);
  report.failures = within_memory(report.size.bytes(), [&] {
    return factorize_with_shifts(policy, [&](double shift) {
      return engine_->factorize({offsets_, columns_, values}, shift);
    });
  });
  was_factorised_ = true;
  return report;
}

void SparseCholesky::solve(Inverse which, std::span<double> vectors) {
  const auto rescale = [&] {
    for (auto first = vectors.begin(); first != vectors.end(); first += std::ssize(scale_)) {
      std::transform(scale_.begin(), scale_.end(), first, first, std::multiplies());
    }
  };
  if (which != Inverse::of_transposed_factor) {
    rescale();
  }
  within_memory(2 * static_cast<double>(vectors.size_bytes()), [&] {
    engine_->solve(which, vectors.data(), std::ssize(vectors) / std::ssize(scale_));
  });
  if (which != Inverse::of_factor) {
    rescale();
  }
}

void SparseCholesky::release() {
  if (engine_) {
    engine_->release();
  }
}

}  // namespace thalweg::detail

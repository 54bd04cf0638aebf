// The whole of the CHOLMOD plugin. CHOLMOD's supernodal module is under the GPL, so this is built
// and packaged apart from the rest.
#include <cholmod.h>
#include <dlfcn.h>
#include <omp.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstdlib>
#include <mutex>
#include <new>
#include <utility>
#include <vector>

#include "base/plugin.hpp"
#include "direct/cholesky_engine.hpp"

namespace thalweg::detail {
namespace {

static_assert(sizeof(SuiteSparse_long) == sizeof(Index));

/// CHOLMOD starts four OpenMP threads for each large supernode, which fight with the threads of a
/// BLAS that has its own. That doubles the time, so its loops run serially while this object lives.
/// The setting belongs to the calling thread. A BLAS that may use OpenMP itself is left alone.
class SerialLoops {
public:
  SerialLoops() {
    if (has_own_threads()) {
      omp_set_max_active_levels(0);
    }
  }
  SerialLoops(const SerialLoops&) = delete;
  SerialLoops& operator=(const SerialLoops&) = delete;
  ~SerialLoops() { omp_set_max_active_levels(levels_); }

private:
  static bool has_own_threads() {
    constexpr int with_openmp = 2;
    static const auto threading =
        reinterpret_cast<int (*)()>(dlsym(RTLD_DEFAULT, "openblas_get_parallel"));
    return threading != nullptr && threading() != with_openmp;
  }

  int levels_ = omp_get_max_active_levels();
};

/// METIS seeds the C library's random numbers, and replaces two signal handlers. While this object
/// lives it has a generator of its own, and afterwards the host program has its state back.
class HostState {
public:
  HostState() : callers_generator_(initstate(1, generator_.data(), generator_.size())) {
    for (auto& [number, action] : handlers_) {
      sigaction(number, nullptr, &action);
    }
  }
  HostState(const HostState&) = delete;
  HostState& operator=(const HostState&) = delete;
  ~HostState() {
    for (const auto& [number, action] : handlers_) {
      sigaction(number, &action, nullptr);
    }
    setstate(callers_generator_);
  }

private:
  static inline std::mutex one_at_a_time;
  std::lock_guard<std::mutex> lock_{one_at_a_time};
  alignas(int) std::array<char, 128> generator_{};
  char* callers_generator_;
  std::array<std::pair<int, struct sigaction>, 2> handlers_{{{SIGABRT, {}}, {SIGTERM, {}}}};
};

/// The rows of a lower triangle are the columns of the upper one, which CHOLMOD reads in place.
cholmod_sparse view_of(const LowerTriangle& matrix) {
  cholmod_sparse view{};
  view.nrow = view.ncol = matrix.rows();
  view.nzmax = matrix.columns.size();
  view.p = const_cast<Index*>(matrix.offsets.data());
  view.i = const_cast<Index*>(matrix.columns.data());
  view.x = const_cast<double*>(matrix.values.data());
  view.stype = view.packed = 1;
  view.itype = CHOLMOD_LONG;
  view.xtype = matrix.values.empty() ? CHOLMOD_PATTERN : CHOLMOD_REAL;
  return view;
}

/// The columns of L that share a pattern, as a dense column-major block.
struct Supernode {
  Supernode(const cholmod_factor& factor, std::size_t s) {
    const auto* const firsts = static_cast<const Index*>(factor.super);
    const auto* const patterns = static_cast<const Index*>(factor.pi);
    width = firsts[s + 1] - firsts[s];
    height = patterns[s + 1] - patterns[s];
    rows = static_cast<const Index*>(factor.s) + patterns[s];
    values = static_cast<const double*>(factor.x) + static_cast<const Index*>(factor.px)[s];
  }

  /// Takes one step of the solve with L or with L', on the supernode's items of the vector.
  void solve(bool transposed, double* items) const {
    for (Index k = 0; k < width; ++k) {
      const Index j = transposed ? width - 1 - k : k;
      const double* const column = values + j * height;
      if (transposed) {
        double sum = 0;
#pragma omp simd reduction(+ : sum)
        for (Index i = j + 1; i < height; ++i) {
          sum += column[i] * items[i];
        }
        items[j] = (items[j] - sum) / column[j];
      } else {
        const double item = items[j] /= column[j];
#pragma omp simd
        for (Index i = j + 1; i < height; ++i) {
          items[i] -= item * column[i];
        }
      }
    }
  }

  Index width;
  Index height;
  const Index* rows;
  const double* values;
};

/// Solves with a supernodal L or L' for one vector. CHOLMOD would wake the threads of the BLAS for
/// that, which wait for OpenMP's to leave their cores, and so take many times as long.
void solve_by_supernodes(const cholmod_factor& factor, bool transposed, double* x, double* items) {
  for (std::size_t k = 0; k < factor.nsuper; ++k) {
    const Supernode node(factor, transposed ? factor.nsuper - 1 - k : k);
    for (Index i = 0; i < node.height; ++i) {
      items[i] = x[node.rows[i]];
    }
    node.solve(transposed, items);
    for (Index i = 0; i < (transposed ? node.width : node.height); ++i) {
      x[node.rows[i]] = items[i];
    }
  }
}

class Cholmod final : public CholeskyEngine {
public:
  Cholmod() {
    cholmod_l_start(&common_);
    common_.print = 0;
    common_.nmethods = 1;
    // Unlike L D L', the form L L' stops at a pivot that is not positive.
    common_.final_ll = 1;
    common_.quick_return_if_not_posdef = 1;
    common_.useGPU = 0;
  }

  ~Cholmod() override {
    free_vectors();
    cholmod_l_free_factor(&factor_, &common_);
    cholmod_l_finish(&common_);
  }

  FactorSize analyse(const LowerTriangle& pattern) override {
    cholmod_l_free_factor(&factor_, &common_);
    factor_ = ordered_by(CHOLMOD_AMD, pattern);
    check(factor_ != nullptr);
    size_ = last_size(pattern);
    return size_;
  }

  FactorSize refine_analysis(const LowerTriangle& pattern) override {
    if (size_.repays_dissection()) {
      const HostState kept;
      // This fails where CHOLMOD was built without METIS.
      cholmod_factor* other = ordered_by(CHOLMOD_METIS, pattern);
      if (other != nullptr && common_.fl < size_.flops) {
        std::swap(other, factor_);
        size_ = last_size(pattern);
      }
      cholmod_l_free_factor(&other, &common_);
    }
    return size_;
  }

  double factorize(const LowerTriangle& matrix, double shift) override {
    const SerialLoops serial;
    cholmod_sparse view = view_of(matrix);
    std::array<double, 2> complex_shift{shift, 0};
    cholmod_l_factorize_p(&view, complex_shift.data(), nullptr, 0, factor_, &common_);
    check(common_.status >= CHOLMOD_OK);
    return factor_->minor < factor_->n ? 0 : cholmod_l_rcond(factor_, &common_);
  }

  void solve(Inverse which, double* vectors, Index count) override {
    cholmod_dense view{};
    view.nrow = view.d = factor_->n;
    view.ncol = count;
    view.nzmax = view.nrow * view.ncol;
    view.x = vectors;
    view.xtype = CHOLMOD_REAL;
    const auto apply = [&](int system) {
      if (count == 1 && factor_->is_super != 0 && (system == CHOLMOD_L || system == CHOLMOD_Lt)) {
        items_.resize(factor_->n);
        solve_by_supernodes(*factor_, system == CHOLMOD_Lt, vectors, items_.data());
        return;
      }
      check(cholmod_l_solve2(system, factor_, &view, nullptr, &solution_, nullptr, &work_,
                             &more_work_, &common_) != 0);
      std::copy_n(static_cast<const double*>(solution_->x), view.nzmax, vectors);
    };
    if (which == Inverse::of_matrix && (count > 1 || factor_->is_super == 0)) {
      apply(CHOLMOD_A);
      return;
    }
    if (which != Inverse::of_transposed_factor) {
      apply(CHOLMOD_P);
      apply(CHOLMOD_L);
    }
    if (which != Inverse::of_factor) {
      apply(CHOLMOD_Lt);
      apply(CHOLMOD_Pt);
    }
  }

  void release() override {
    free_vectors();
    if (factor_ != nullptr && factor_->xtype != CHOLMOD_PATTERN) {
      cholmod_l_change_factor(CHOLMOD_PATTERN, 1, factor_->is_super, 1, 1, factor_, &common_);
    }
  }

private:
  /// The input is valid, so a failure means that the factor is too large.
  static void check(bool has_succeeded) {
    if (!has_succeeded) {
      throw std::bad_alloc();
    }
  }

  cholmod_factor* ordered_by(int ordering, const LowerTriangle& pattern) {
    cholmod_sparse view = view_of(pattern);
    common_.method[0].ordering = ordering;
    return cholmod_l_analyze(&view, &common_);
  }

  FactorSize last_size(const LowerTriangle& pattern) const {
    return {static_cast<double>(pattern.rows()),
            static_cast<double>(2 * std::ssize(pattern.columns) - pattern.rows()), common_.lnz,
            common_.fl};
  }

  void free_vectors() {
    for (cholmod_dense** const vector : {&solution_, &work_, &more_work_}) {
      cholmod_l_free_dense(vector, &common_);
    }
  }

  cholmod_common common_{};
  cholmod_factor* factor_ = nullptr;
  FactorSize size_;
  cholmod_dense* solution_ = nullptr;
  cholmod_dense* work_ = nullptr;
  cholmod_dense* more_work_ = nullptr;
  std::vector<double> items_;
};

constexpr CholmodPlugin cholmod_table{
    []() -> std::unique_ptr<CholeskyEngine> { return std::make_unique<Cholmod>(); }};

}  // namespace

extern "C" const PluginEntry thalweg_plugin{build_hash, &cholmod_table};

}  // namespace thalweg::detail

// Compares a back end's vector passes with plain serial loops.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/cg_passes.hpp"
#include "common/preconditioner_passes.hpp"
#include "support/fixtures.hpp"

namespace thalweg::test {

/// The items have so few bits that every product and sum is exact, in any order.
template <class T, class Backend>
class PassChecks {
public:
  PassChecks(Backend& backend, Index size)
      : backend_(backend),
        size_(size),
        memory_(backend.template allocate<T>(5 * size)),
        totals_(backend.template allocate<double>(detail::max_sums)),
        scalars_(backend.template allocate<detail::CgScalars>(1)) {
    // The previous step length is 1/2, the next is 1/4, and beta is 3/4.
    detail::CgScalars scalars{};
    scalars.conjugate = true;
    scalars.iterations = 1;
    scalars.step = 0.5;
    scalars.r_z = 3;
    scalars.previous_r_z = 4;
    scalars.p_a_p = 12;
    backend.upload(&scalars, scalars_.data(), 1);
  }

  void check_all() {
    check_maps();
    check_reductions();
    check_descent<false>();
    check_descent<true>();
  }

private:
  /// Item i of vector k: a multiple of 1/4 in [-4, 4].
  static double item(int k, Index i) {
    return static_cast<double>((i * (7 + 6 * k) + k) % 33 - 16) / 4;
  }

  T* vector(int k) const { return memory_.data() + k * size_; }

  void reset() {
    std::vector<T> items(5 * size_);
    for (Index i = 0; i < 5 * size_; ++i) {
      items[i] = static_cast<T>(item(static_cast<int>(i / size_), i % size_));
    }
    backend_.upload(items.data(), memory_.data(), 5 * size_);
  }

  template <class Formula>
  Vector tabulated(const Formula& formula) const {
    Vector items(size_);
    for (Index i = 0; i < size_; ++i) {
      items[i] = formula(i);
    }
    return items;
  }

  template <class Formula>
  void expect_vector(int k, const Formula& formula) {
    EXPECT_EQ(converted<double>(detail::to_host(backend_, vector(k), size_)), tabulated(formula));
  }

  template <class Formula>
  void expect_total(int which, const Formula& formula) {
    const Vector terms = tabulated(formula);
    EXPECT_EQ(detail::to_host(backend_, totals_.data() + which, 1)[0],
              std::accumulate(terms.begin(), terms.end(), 0.0));
  }

  template <class Pass>
  void reduce(const Pass& pass) {
    backend_.reduce(size_, pass, detail::StoreSums{totals_.data()});
  }

  void check_maps() {
    reset();
    backend_.map(size_, detail::SubtractFrom<T>{vector(0), vector(1)});
    expect_vector(1, [](Index i) { return item(0, i) - item(1, i); });
    backend_.copy(size_, vector(2), vector(1));
    expect_vector(1, [](Index i) { return item(2, i); });
    const T* const last = vector(3) + std::max<Index>(size_ - 1, 0);
    backend_.map(size_, detail::CopyStrided<T>{last, -1, vector(1), 1});
    expect_vector(1, [&](Index i) { return item(3, size_ - 1 - i); });
    backend_.map(size_, detail::Reciprocal<T, T>{vector(0), vector(1)});
    expect_vector(1, [](Index i) { return T{1} / static_cast<T>(item(0, i)); });
    backend_.map(size_, detail::Fill<T>{vector(1), 9});
    expect_vector(1, [](Index) { return 9; });
    backend_.map(size_,
                 detail::FormIterate<T, T>{vector(0), vector(2), vector(3), 0.5, 4, vector(1)});
    expect_vector(1, [](Index i) { return item(0, i) + 4 * item(2, i) + 2 * item(3, i); });
    expect_vector(2, [](Index i) { return item(2, i); });
  }

  void check_reductions() {
    reset();
    backend_.dot(size_, vector(0), vector(1), totals_.data());
    expect_total(0, [](Index i) { return item(0, i) * item(1, i); });
    reduce(detail::MeasureDiagonal<T>{vector(0)});
    expect_total(0, [](Index i) { return item(0, i) <= 0 ? 1 : 0; });
    reduce(detail::MeasureInputs<T>{vector(0), vector(1)});
    expect_total(1, [](Index i) { return item(0, i) * item(0, i); });
    expect_total(3, [](Index i) { return std::abs(item(1, i)); });
    reduce(detail::MeasureResidual<T>{vector(0), vector(1), vector(2)});
    expect_total(1, [](Index i) { return item(0, i) * item(0, i); });
    expect_total(3, [](Index i) { return -item(1, i) * (item(2, i) + item(0, i)) / 2; });
  }

  /// The vectors are r, q, e, p and the inverse diagonal.
  template <bool Jacobi>
  void check_descent() {
    const auto expect_residual = [&](const auto& r) {
      const auto z = [&](Index i) { return Jacobi ? item(4, i) * r(i) : r(i); };
      expect_vector(0, r);
      expect_vector(1, [&](Index i) { return Jacobi ? z(i) : item(1, i); });
      expect_total(0, [&](Index i) { return r(i) * r(i); });
      expect_total(1, [&](Index i) { return r(i) * z(i); });
    };
    reset();
    backend_.map(size_, detail::UpdateIterateAndDirection<T>{vector(2), vector(3), vector(1),
                                                             scalars_.data()});
    expect_vector(2, [](Index i) { return item(2, i) + 0.5 * item(3, i); });
    expect_vector(3, [](Index i) { return item(1, i) + 0.75 * item(3, i); });
    reduce(detail::UpdateResidual<T, Jacobi>{vector(0), vector(1), vector(4), scalars_.data()});
    expect_residual([](Index i) { return item(0, i) - 0.25 * item(1, i); });

    reset();
    reduce(detail::StartCg<T, Jacobi>{vector(0), vector(1), vector(2), vector(4), 2});
    expect_residual([](Index i) { return 2 * item(0, i); });
    expect_vector(2, [](Index) { return 0; });
  }

  Backend& backend_;
  Index size_;
  typename Backend::template Buffer<T> memory_;
  typename Backend::template Buffer<double> totals_;
  typename Backend::template Buffer<detail::CgScalars> scalars_;
};

}  // namespace thalweg::test

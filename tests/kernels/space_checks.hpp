// Compares the operations of a Space with plain serial loops.
#pragma once

#include <cmath>
#include <numeric>

#include "space/backend_space.hpp"
#include "support/fixtures.hpp"

namespace thalweg::test {

/// The items have so few bits that every product and sum is exact, in any order.
template <class T, class Backend>
class SpaceChecks {
public:
  SpaceChecks(Backend& backend, Index size) : space_(backend, size), result_(space_.allocate()) {
    for (int k = 0; k < count; ++k) {
      vectors_.push_back(load([k](Index i) { return item(k, i); }));
    }
  }

  void check_all() {
    for (const int used : {1, 2, 3, 4, 5, 6, count}) {
      check_several(used);
    }
    check_items();
    check_penalty();
  }

private:
  static constexpr int count = 12;

  static double item(int k, Index i) {
    return static_cast<double>((i * (2 * k + 1) + k) % 17 - 8) / 4;
  }

  template <class Term>
  Vector tabulated(const Term& term) const {
    Vector items;
    for (Index i = 0; i < space_.size(); ++i) {
      items.push_back(term(i));
    }
    return items;
  }

  template <class Term>
  double summed(const Term& term) const {
    const Vector items = tabulated(term);
    return std::accumulate(items.begin(), items.end(), 0.0);
  }

  template <class Term>
  detail::Vector load(const Term& term) {
    return space_.copy_of(converted<T>(tabulated(term)));
  }

  void check_several(int used) {
    std::vector<detail::Term> terms;
    Vector expected(space_.size());
    Vector products(used);
    space_.dots(vectors_[1], std::span(vectors_).first(used), products.data());
    for (int k = 0; k < used; ++k) {
      EXPECT_EQ(products[k], summed([&](Index i) { return item(1, i) * item(k, i); }));
      terms.emplace_back(k + 1, vectors_[k]);
      expected = tabulated([&](Index i) { return expected[i] + (k + 1) * item(k, i); });
    }
    space_.combine(result_, terms);
    EXPECT_EQ(space_.read(result_), expected);
  }

  void check_items() {
    EXPECT_EQ(space_.norm(vectors_[0]),
              std::sqrt(summed([](Index i) { return item(0, i) * item(0, i); })));
    const detail::MoveSums sums =
        space_.compare(vectors_[0], vectors_[1], vectors_[2], vectors_[3]);
    const auto s = [](Index i) { return item(2, i) - item(0, i); };
    EXPECT_EQ(sums.s_s, summed([&](Index i) { return s(i) * s(i); }));
    EXPECT_EQ(sums.s_y, summed([&](Index i) { return s(i) * (item(3, i) - item(1, i)); }));
    EXPECT_EQ(sums.s_g, summed([&](Index i) { return s(i) * item(3, i); }));
    EXPECT_EQ(sums.x_x, summed([](Index i) { return item(0, i) * item(0, i); }));

    const auto product = [](Index i) { return static_cast<T>(item(0, i) * item(1, i)); };
    space_.multiply(vectors_[0], vectors_[1], result_);
    EXPECT_EQ(space_.read(result_), tabulated(product));
    space_.invert_safely(result_);
    EXPECT_EQ(space_.read(result_),
              tabulated([&](Index i) { return product(i) == 0 ? 1 : 1 / std::abs(product(i)); }));
    space_.randomize(result_, 0);
    EXPECT_EQ(space_.read(result_),
              tabulated([](Index i) { return static_cast<T>(2 * detail::uniform_from(i) - 1); }));
  }

  void check_penalty() {
    const auto upper = [](Index i) { return static_cast<double>(i % 3); };
    const detail::LoadedPenalty penalty{space_.copy_of(Vector(space_.size(), 0.5)),
                                        load([](Index) { return -1; }), load(upper), 1};
    const auto x = [&](Index i) {
      return std::clamp(item(0, i) - std::clamp(item(0, i), -0.5, 0.5), -1.0, upper(i));
    };
    space_.copy(vectors_[0], result_);
    EXPECT_EQ(space_.apply_proximal(result_, 1, penalty),
              summed([&](Index i) { return std::abs(x(i)) / 2; }));
    EXPECT_EQ(space_.read(result_), tabulated(x));

    // The distance from -g to the interval of the penalty's subgradients.
    const auto square_distance = [&](Index i) {
      const double low = x(i) == -1 ? -1e9 : (x(i) > 0 ? 0.5 : -0.5);
      const double high = x(i) == upper(i) ? 1e9 : (x(i) < 0 ? -0.5 : 0.5);
      return std::pow(item(1, i) + std::clamp(-item(1, i), low, high), 2);
    };
    EXPECT_EQ(space_.projected_gradient_norm(result_, vectors_[1], penalty),
              std::sqrt(summed(square_distance)));
  }

  detail::BackendSpace<Backend, T> space_;
  detail::Vector result_;
  std::vector<detail::Vector> vectors_;
};

}  // namespace thalweg::test

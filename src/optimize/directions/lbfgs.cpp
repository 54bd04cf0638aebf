// Limited-memory BFGS (Nocedal, 1980), from the initial matrix gamma D.
//
// In the usual two loops every pair costs two dots and two updates, each a pass of its own. Here
// the loops run on the small matrix of products s_i'y_j instead (Byrd, Nocedal and Schnabel, 1994).
// What is left is four sweeps over several vectors at a time, which move about half the bytes.
#include <algorithm>
#include <cmath>

#include "optimize/directions/direction.hpp"

namespace thalweg::detail {
namespace {

class Lbfgs final : public Direction {
public:
  Lbfgs(Space& space, HessianPreconditioner& preconditioner, int pairs)
      : space_(space),
        preconditioner_(preconditioner),
        s_y_(pairs, std::vector<double>(pairs)),
        s_g_(pairs),
        alpha_(pairs),
        products_(pairs) {
    for (int k = 0; k < pairs; ++k) {
      s_.push_back(space.allocate());
      y_.push_back(space.allocate());
    }
    terms_.reserve(pairs + 1);
  }

  Length aim(const Point& from, Vector& d) override {
    const double gamma = count_ > 0 ? newest_scale() : 0;
    if (!std::isnormal(gamma) || gamma < 0) {
      count_ = 0;
      space_.assign(d, {{-1, preconditioner_.apply(from.gradient)}});
      return Length::arbitrary;
    }

    // From the newest pair to the oldest: d = g - sum of alpha y.
    terms_.assign({{1, from.gradient}});
    for (int i = count_ - 1; i >= 0; --i) {
      double s_d = s_g_[i];
      for (int j = count_ - 1; j > i; --j) {
        s_d -= alpha_[j] * s_y_[i][j];
      }
      alpha_[i] = s_d / s_y_[i][i];
      terms_.emplace_back(-alpha_[i], y_[i]);
    }
    space_.combine(d, terms_);

    // And back: -d = gamma D d + sum of (alpha - beta) s.
    const Vector scaled = preconditioner_.apply(d);
    space_.dots(scaled, std::span(y_).first(count_), products_.data());
    terms_.assign({{-gamma, scaled}});
    for (int i = 0; i < count_; ++i) {
      double y_d = gamma * products_[i];
      for (int j = 0; j < i; ++j) {
        y_d -= terms_[j + 1].weight * s_y_[j][i];
      }
      terms_.emplace_back(y_d / s_y_[i][i] - alpha_[i], s_[i]);
    }
    space_.combine(d, terms_);
    return Length::natural;
  }

  void moved(const Point& from, const Point& to, const Move& move) override {
    // Only Wolfe steps promise positive curvature. Without it the old pairs mislead too.
    if (!std::isnormal(move.s_y) || move.s_y < 0) {
      count_ = 0;
      return;
    }
    if (count_ == std::ssize(s_)) {
      drop_oldest();
    }
    const int newest = count_++;
    space_.assign(s_[newest], {{1, to.x}, {-1, from.x}});
    space_.assign(y_[newest], {{1, to.gradient}, {-1, from.gradient}});
    // s'y is the change in s'g, and s'g is needed anyway.
    space_.dots(to.gradient, std::span(s_).first(newest), products_.data());
    for (int i = 0; i < newest; ++i) {
      s_y_[i][newest] = products_[i] - std::exchange(s_g_[i], products_[i]);
    }
    s_y_[newest][newest] = move.s_y;
    s_g_[newest] = move.s_g;
  }

  bool forget() override { return std::exchange(count_, 0) > 0; }

private:
  /// s'y / y'Dy.
  double newest_scale() {
    const int newest = count_ - 1;
    return s_y_[newest][newest] / space_.dot(y_[newest], preconditioner_.apply(y_[newest]));
  }

  void drop_oldest() {
    const auto rotate = [](auto& items) { std::ranges::rotate(items, items.begin() + 1); };
    rotate(s_);
    rotate(y_);
    rotate(s_g_);
    rotate(s_y_);
    std::ranges::for_each(s_y_, rotate);
    --count_;
  }

  Space& space_;
  HessianPreconditioner& preconditioner_;
  /// The pairs, oldest first.
  std::vector<Vector> s_;
  std::vector<Vector> y_;
  int count_ = 0;
  /// s_i'y_j for i <= j, and s_i'g.
  std::vector<std::vector<double>> s_y_;
  std::vector<double> s_g_;
  std::vector<double> alpha_;
  std::vector<double> products_;
  std::vector<Term> terms_;
};

}  // namespace

template <>
std::unique_ptr<Direction> make_direction<Method::lbfgs>(const DirectionContext& context) {
  return std::make_unique<Lbfgs>(context.problem.space(), context.preconditioner,
                                 context.options.pairs);
}

}  // namespace thalweg::detail

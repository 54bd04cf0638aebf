// The caller's functions as a Problem.
#pragma once

#include <cmath>

#include "optimize/objectives/differences.hpp"
#include "space/staging_buffer.hpp"
#include "thalweg/objective.hpp"

namespace thalweg::detail {

template <class T>
class CallbackProblem final : public Problem {
public:
  /// Finite differences stay within the bounds.
  CallbackProblem(Space& space, const Objective<T>& objective, Bounds bounds = {})
      : Problem(space),
        given_(objective),
        bounds_(std::move(bounds)),
        staging_(space, objective.memory) {}

  void evaluate(Point& point) override {
    if (given_.value_and_gradient) {
      count_value();
      ++counts().gradients;
      point.value = space().total_of(
          given_.value_and_gradient(staging_.in(point.x), staging_.out(point.gradient)));
      collect_gradient(point);
      return;
    }
    evaluate_value(point);
    if (std::isfinite(point.value)) {
      evaluate_gradient(point);
    }
  }

  bool evaluate_value(Point& point) override {
    if (!given_.value) {
      return Problem::evaluate_value(point);
    }
    count_value();
    point.value = space().total_of(given_.value(staging_.in(point.x)));
    space().check_callers_work();
    return false;
  }

  void evaluate_gradient(Point& point) override {
    if (given_.gradient) {
      ++counts().gradients;
      given_.gradient(staging_.in(point.x), staging_.out(point.gradient));
      staging_.collect(point.gradient);
    } else if (given_.value_and_gradient) {
      evaluate(point);
    } else {
      made(of_values_).gradient(point);
    }
  }

  void hessian_product(const Point& at, const Vector& v, Vector& product) override {
    if (!given_.hessian_product) {
      made(of_gradients_).hessian_product(at, v, product);
      return;
    }
    ++counts().hessians;
    given_.hessian_product(staging_.in(at.x), staging_.in(v, 1), staging_.out(product));
    staging_.collect(product);
  }

  void hessian_diagonal(const Point& at, Vector& diagonal) override {
    if (given_.hessian_diagonal) {
      ++counts().hessians;
      given_.hessian_diagonal(staging_.in(at.x), staging_.out(diagonal));
      staging_.collect(diagonal);
    } else if (given_.hessian) {
      std::vector<double> items = hessian(at);
      for (Index i = 0; i < space().size(); ++i) {
        items[i] = items[i * (space().size() + 1)];
      }
      space().write(std::span(items).first(space().size()), diagonal, 0);
    } else {
      Problem::hessian_diagonal(at, diagonal);
    }
  }

  std::vector<double> hessian(const Point& at) override {
    if (!given_.hessian) {
      return Problem::hessian(at);
    }
    ++counts().hessians;
    std::vector<T> items(space().size() * space().size());
    if (given_.memory == Memory::host) {
      given_.hessian(staging_.in(at.x), items);
    } else {
      const Index bytes = std::ssize(items) * Index{sizeof(T)};
      if (device_hessian_.data() == nullptr) {
        device_hessian_ = space().allocate_bytes(bytes);
      }
      given_.hessian(staging_.in(at.x), {device_hessian_.data<T>(), items.size()});
      space().check_callers_work();
      space().download_bytes(device_hessian_.data(), items.data(), bytes);
    }
    return {items.begin(), items.end()};
  }

  Index terms() const override { return given_.terms; }

  void batch_gradient(const Vector& x, std::span<const Index> batch, Vector& gradient) override {
    ++counts().batch_gradients;
    if (given_.memory == Memory::device) {
      if (device_batch_.data() == nullptr) {
        device_batch_ = space().allocate_bytes(given_.terms * Index{sizeof(Index)});
      }
      space().upload_bytes(batch.data(), device_batch_.data(),
                           static_cast<Index>(batch.size_bytes()));
      batch = {device_batch_.data<Index>(), batch.size()};
    }
    given_.batch_gradient(staging_.in(x), batch, staging_.out(gradient));
    staging_.collect(gradient);
  }

  double gradient_precision() const override {
    const bool given = given_.gradient || given_.value_and_gradient;
    return given ? space().epsilon() : std::pow(space().epsilon(), 2.0 / 3);
  }

  double hessian_precision() const override {
    return given_.hessian_product ? space().epsilon() : std::sqrt(gradient_precision());
  }

  std::span<const ChosenDifference> differences() const override {
    return of_values_ ? of_values_->chosen() : std::span<const ChosenDifference>();
  }

  void recheck_differences(Point& point) override {
    made(of_values_).recheck();
    evaluate_gradient(point);
  }

private:
  /// Takes over the gradient, unless the point is outside the domain, where the caller may not have
  /// set it.
  void collect_gradient(Point& point) {
    if (std::isfinite(point.value)) {
      staging_.collect(point.gradient);
    }
  }

  Differences& made(std::unique_ptr<Differences>& which) {
    if (!which) {
      which = std::make_unique<Differences>(*this, bounds_);
    }
    return *which;
  }

  const Objective<T>& given_;
  Bounds bounds_;
  StagingBuffer<T> staging_;
  /// There are two, since a difference of gradients may itself need differences of values.
  std::unique_ptr<Differences> of_values_;
  std::unique_ptr<Differences> of_gradients_;
  Vector device_hessian_;
  Vector device_batch_;
};

}  // namespace thalweg::detail

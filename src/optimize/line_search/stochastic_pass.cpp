// Mini-batch stochastic gradient. A whole epoch counts as one iteration, so that the full gradient,
// which the stopping tests need, costs no more than the epoch does.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/mix_bits.hpp"
#include "optimize/line_search/line.hpp"

namespace thalweg::detail {
namespace {

class StochasticPass final : public Line {
public:
  StochasticPass(Problem& problem, HessianPreconditioner& preconditioner, Proximal* proximal,
                 const ResolvedOptions& options)
      : Line(problem.space()),
        problem_(problem),
        preconditioner_(preconditioner),
        proximal_(proximal),
        batch_size_(std::min(options.batch_size, problem.terms())),
        random_key_(mix_bits(options.given.seed)),
        order_(problem.terms()) {
    std::iota(order_.begin(), order_.end(), 0);
  }

  Probe probe(double t, Need /*need*/) override {
    space_.copy(from_->x, to_->x);
    for (Index first = 0; first < std::ssize(order_); first += batch_size_) {
      const Index count = std::min(batch_size_, std::ssize(order_) - first);
      problem_.batch_gradient(to_->x, std::span(order_).subspan(first, count), to_->gradient);
      // A short last batch takes a short step, so that every term weighs the same.
      const double step = t * static_cast<double>(count) / static_cast<double>(batch_size_);
      space_.assign(to_->x, {{1, to_->x}, {-step, preconditioner_.apply(to_->gradient)}});
      if (proximal_ != nullptr) {
        to_->penalty = proximal_->apply(to_->x, step);
      }
    }
    problem_.evaluate(*to_);
    const bool finite = std::isfinite(to_->total()) && std::isfinite(space_.norm(to_->gradient));
    return {t, finite ? to_->total() - from_->total() : std::numeric_limits<double>::quiet_NaN()};
  }

  void arrive(double /*t*/) override {}

private:
  /// This is the shuffle of Fisher and Yates. The order from std::shuffle would depend on the
  /// standard library.
  void prepare() override {
    for (std::size_t left = order_.size(); left > 1; --left) {
      std::swap(order_[left - 1], order_[mix_bits(random_key_++) % left]);
    }
  }

  Problem& problem_;
  HessianPreconditioner& preconditioner_;
  Proximal* proximal_;
  Index batch_size_;
  std::uint64_t random_key_;
  std::vector<Index> order_;
};

}  // namespace

std::unique_ptr<Line> make_stochastic_pass(Problem& problem, HessianPreconditioner& preconditioner,
                                           Proximal* proximal, const ResolvedOptions& options) {
  return std::make_unique<StochasticPass>(problem, preconditioner, proximal, options);
}

}  // namespace thalweg::detail

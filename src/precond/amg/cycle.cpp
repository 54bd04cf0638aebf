#include "precond/amg/cycle.hpp"

namespace thalweg::detail {

MultigridCycle::MultigridCycle(std::vector<MultigridLevel> levels, Cycle shape, Index most_pitch)
    : levels_(std::move(levels)), shape_(shape) {
  for (const MultigridLevel& level : levels_) {
    const auto allocate = [&] { return level.space->allocate_columns(most_pitch); };
    vectors_.push_back(vectors_.empty() ? Vectors{{}, {}, allocate()}
                                        : Vectors{allocate(), allocate(), allocate()});
  }
}

void MultigridCycle::apply(const Vector& r, Vector& z, Index pitch) const {
  Vectors own{r, z, vectors_.front().spare};
  if (const MultigridLevel& finest = levels_.front(); !finest.inverse) {
    finest.smoother.start(*finest.space, r, starts_in_x(0) ? own.x : own.spare, pitch);
  }
  visit(0, own, true, pitch);
}

void MultigridCycle::visit(std::size_t depth, Vectors own, bool is_started, Index pitch) const {
  using enum RowUpdate::Kind;
  const MultigridLevel& level = levels_[depth];
  auto& [b, x, spare] = own;
  if (level.inverse) {
    level.inverse(b, spare, x, pitch);
    return;
  }
  if (is_started && !starts_in_x(depth)) {
    std::swap(x, spare);
  }
  level.smoother.sweep(is_started ? 1 : 0, b, x, spare, pitch);
  if (is_last(depth)) {
    return;
  }

  level.smoother.matrix(x, {.kind = residual, .y = spare.data(), .b = b.data(), .pitch = pitch});
  const MultigridLevel& next = levels_[depth + 1];
  const Vectors& coarse = vectors_[depth + 1];
  RowUpdate restriction{.y = coarse.b.data(), .pitch = pitch};
  if (!next.inverse) {
    restriction.kind = assign_and_relax;
    restriction.inverse_diagonal = next.smoother.inverse_diagonal.data();
    restriction.weight = next.smoother.weights.front();
    restriction.first_sweep = (starts_in_x(depth + 1) ? coarse.x : coarse.spare).data();
  }
  level.restriction(spare, restriction);
  visit(depth + 1, coarse, true, pitch);
  if (shape_ == Cycle::w && !is_last(depth + 1)) {
    visit(depth + 1, coarse, false, pitch);
  }
  level.prolongation(coarse.x, {.kind = add, .y = x.data(), .pitch = pitch});
  level.smoother.sweep(0, b, x, spare, pitch);
}

}  // namespace thalweg::detail

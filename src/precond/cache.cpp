#include "precond/cache.hpp"

#include <array>

#include "common/setup/sparse_algebra.hpp"

namespace thalweg::detail {
namespace {

/// These are well above the rounding that a chain of coarse levels gathers.
constexpr double least_double_pivot = 1e-10;
constexpr double least_float_pivot = 1e-5;

std::unique_ptr<AbstractPreconditioner> make_kind(Preconditioner wanted) {
  std::unique_ptr<AbstractPreconditioner> made;
  for_each_row<preconditioner_table.size()>([&]<std::size_t Row>() {
    constexpr Preconditioner kind = preconditioner_table[Row].kind;
    if constexpr (kind != Preconditioner::automatic && kind != Preconditioner::none) {
      made = kind == wanted ? make_preconditioner<kind>() : std::move(made);
    }
  });
  return made;
}

/// Combines the counts of all ranks. `entries` are those that this rank's set-up was given.
SetupReport pooled(const SetupCounts& own, Index entries, const SetupContext& context) {
  const Space& space = context.space;
  const auto as_doubles = [](auto... counts) { return std::array{static_cast<double>(counts)...}; };
  auto totals = as_doubles(entries, own.level_entries, own.level_rows, context.reuses_analysis,
                           own.repairs, own.stored, own.work);
  space.add_shares(totals);
  const auto [finest_entries, level_entries, level_rows, reusing_ranks, repairs, stored, work] =
      totals;
  const auto largest = [&](int size) {
    return space.partition()
               ? static_cast<int>(std::ranges::max(space.partition()->comm->gather(size)))
               : size;
  };
  return {.statistics = {.levels = largest(own.levels),
                         .block_size = largest(own.block_size),
                         .operator_complexity = level_entries / std::max(finest_entries, 1.0),
                         .grid_complexity = level_rows / static_cast<double>(space.whole_size()),
                         .precision = context.storage.is_single() ? Precision::in_single
                                                                  : Precision::in_double,
                         .reused_analysis = reusing_ranks > 0,
                         .repairs = static_cast<Index>(repairs)},
          .stored = static_cast<Index>(stored),
          .work = static_cast<Index>(work),
          .rank_count = space.partition() ? space.partition()->comm->count() : 1};
}

}  // namespace

bool PreconditionerCache::holds(const PreconditionerConfig& config) const {
  return held_ && held_->kind == config.kind && held_->in_float == config.in_float &&
         held_->cautious == config.cautious;
}

CgPreconditioner PreconditionerCache::get(const PreconditionerConfig& config) {
  const bool in_float =
      is_built(config.kind) ? config.in_float : config.mixed && is_diagonal(config.kind);
  Space& storage = in_float ? *single_space_ : space_;
  if (!holds(config)) {
    set_up(config, storage);
  }
  const auto found = kinds_.find(config.kind);
  if (found == kinds_.end()) {
    return {};
  }
  AbstractPreconditioner& ready = *found->second;
  return {ready.as_diagonal(), [&ready](const Vector& r, Vector& z) { ready.apply(r, z); },
          storage.is_single(), ready.as_matrix(), config.kind == Preconditioner::jacobi};
}

ColumnPreconditioner PreconditionerCache::for_columns(Index most_pitch) {
  if (!held_) {
    return {};
  }
  return {kinds_.at(held_->kind)->for_columns(matrix_, most_pitch),
          held_->in_float || space_.is_single()};
}

void PreconditionerCache::release() {
  // A device frees the memory of a set-up without waiting for the work that uses it.
  if (held_) {
    space_.wait();
  }
  held_.reset();
  for (const auto& [kind, preconditioner] : kinds_) {
    preconditioner->release();
  }
}

void PreconditionerCache::set_up(const PreconditionerConfig& config, Space& storage) {
  const PreconditionerRow& row = row_of(config.kind);
  if (row.is_built()) {
    release();
  }
  const std::unique_ptr<SparseAlgebra> algebra =
      row.needs_entries ? space_.make_sparse_algebra() : nullptr;
  SetupContext context{config, space_, storage, matrix_, custom_, algebra.get()};
  context.config.least_pivot = space_.is_single() ? least_float_pivot : least_double_pivot;
  SetupCounts counts;
  Index entries = 0;
  // The identity needs no object, and it also serves a rank that has no entries to build from.
  if (config.kind != Preconditioner::none && (space_.size() > 0 || !row.needs_entries)) {
    if (row.needs_entries) {
      context.entries = matrix_.local().sparse_entries();
      matrix_.release_entries();
      entries = context.entries.entries;
    }
    if (row.has_analysis) {
      forget_analyses_unless_alike(context);
      context.reuses_analysis = kinds_.contains(config.kind);
    }
    // An object whose set-up throws is dropped, with all that it has built.
    auto kept = kinds_.extract(config.kind);
    auto preconditioner = kept ? std::move(kept.mapped()) : make_kind(config.kind);
    preconditioner->release();
    if (!context.reuses_analysis) {
      preconditioner->analyse(context);
    }
    preconditioner->set_up(context);
    counts = preconditioner->statistics();
    kinds_[config.kind] = std::move(preconditioner);
  }
  if (row.is_built()) {
    report_ = pooled(counts, entries, context);
    held_ = config;
  }
}

void PreconditionerCache::forget_analyses_unless_alike(const SetupContext& context) {
  const CsrView& matrix = context.entries;
  const auto fingerprint =
      std::to_array(context.algebra->count(matrix.rows, HashPattern{matrix}).value);
  if (std::exchange(fingerprint_, fingerprint) != fingerprint) {
    forget_analyses();
  }
}

}  // namespace thalweg::detail

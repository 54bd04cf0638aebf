#include "precond/cache.hpp"

#include <array>

#include "distributed/distributed_csr.hpp"

namespace thalweg::detail {
namespace {

/// These are well above the rounding that a chain of coarse levels gathers.
constexpr double least_double_pivot = 1e-10;
constexpr double least_float_pivot = 1e-5;

std::unique_ptr<AbstractPreconditioner> make_kind(Preconditioner wanted) {
  std::unique_ptr<AbstractPreconditioner> made;
  for_each_row<preconditioner_table.size()>([&]<std::size_t Row>() {
    constexpr Preconditioner kind = preconditioner_table[Row].kind;
    if constexpr (kind != Preconditioner::automatic && kind != Preconditioner::none &&
                  preconditioner_table[Row].for_solve) {
      made = kind == wanted ? make_preconditioner<kind>() : std::move(made);
    }
  });
  return made;
}

/// Combines the counts of all ranks. `entries` are those that this rank's set-up was given.
SetupReport pooled(const SetupCounts& own, Index entries, const SetupContext& context) {
  const Space& space = context.space;
  const auto as_doubles = [](auto... counts) { return std::array{static_cast<double>(counts)...}; };
  auto totals = as_doubles(entries, own.level_entries, own.level_rows, own.stored, own.work);
  space.add_shares(totals);
  const auto [finest_entries, level_entries, level_rows, stored, work] = totals;
  const bool is_single = context.storage.is_single() && row_of(context.config.kind).can_be_float();
  return {.statistics = {.levels = own.levels,
                         .block_size = own.block_size,
                         .operator_complexity = level_entries / std::max(finest_entries, 1.0),
                         .grid_complexity = level_rows / static_cast<double>(space.whole_size()),
                         .precision = is_single ? Precision::in_single : Precision::in_double,
                         .reused_analysis = context.reuses_analysis || own.reused_analysis,
                         .repairs = own.repairs,
                         .rank = own.rank},
          .stored = static_cast<Index>(stored),
          .work = static_cast<Index>(work),
          .is_semidefinite = own.is_semidefinite};
}

}  // namespace

bool PreconditionerCache::holds(const PreconditionerConfig& config) const {
  return held_ && held_->kind == config.kind && held_->in_float == config.in_float &&
         held_->cautious == config.cautious && held_->renewals == config.renewals;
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

const CsrMatrix& PreconditionerCache::host_rows() {
  if (!host_rows_) {
    const bool is_here = space_.memory() == Memory::host;
    host_rows_ =
        space_.size() == 0 ? CsrMatrix{} : (is_here ? matrix_.sparse_entries() : matrix_.to_host());
  }
  return *host_rows_;
}

CsrMatrix PreconditionerCache::backend_rows() {
  const std::optional<CsrMatrix> kept = std::exchange(host_rows_, std::nullopt);
  return kept && space_.memory() == Memory::host ? *kept : matrix_.sparse_entries();
}

SetupContext PreconditionerCache::context_for(const PreconditionerConfig& config, Space& storage) {
  SetupContext context{
      config, space_, storage, matrix_, custom_, [this] { return host_rows(); }, is_singular_};
  context.config.least_pivot = space_.is_single() ? least_float_pivot : least_double_pivot;
  return context;
}

std::optional<FactorSize> PreconditionerCache::size_cholesky_factor() {
  constexpr Preconditioner kind = Preconditioner::cholesky;
  if (!kinds_.contains(kind)) {
    kinds_.emplace(kind, make_kind(kind));
  }
  SetupContext context = context_for({kind}, space_);
  return kinds_.at(kind)->size_factor(context);
}

void PreconditionerCache::set_up(const PreconditionerConfig& config, Space& storage) {
  const PreconditionerRow& row = row_of(config.kind);
  if (row.is_built()) {
    release();
  }
  const bool uses_primitives = row.needs_entries && !row.is_factorised;
  const std::unique_ptr<SparseAlgebra> primitives =
      uses_primitives ? space_.make_sparse_algebra() : nullptr;
  std::optional<DistributedAlgebra> algebra;
  SetupContext context = context_for(config, storage);
  SetupCounts counts;
  Index entries = 0;
  // The identity needs no object.
  if (config.kind != Preconditioner::none &&
      (space_.whole_size() > 0 || !(row.needs_entries || row.is_factorised))) {
    if (uses_primitives) {
      context.algebra =
          &algebra.emplace(*primitives, space_.partition().get(), space_.index_maps());
      context.entries =
          square_matrix(*algebra, space_.size() > 0 ? backend_rows() : algebra->zero_matrix(0, 0),
                        matrix_.columns);
      matrix_.release_entries();
      entries = context.entries.entries;
      if (row.has_analysis) {
        forget_analyses_unless_alike(context);
        context.reuses_analysis = kinds_.contains(config.kind);
      }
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
  const DistributedCsr& matrix = context.entries;
  const HashPattern hash{matrix, space_.first_item()};
  const auto fingerprint = std::to_array(context.algebra->count(matrix.rows, hash).value);
  const SharedMap earlier = std::exchange(columns_, matrix.column_map);
  const bool has_new_ghosts =
      !earlier || !std::ranges::equal(earlier->ghosts(), columns_->ghosts());
  const bool is_new = std::exchange(fingerprint_, fingerprint) != fingerprint || has_new_ghosts;
  if (context.algebra->total(is_new ? 1 : 0) > 0) {
    std::erase_if(kinds_, [](const auto& kept) { return row_of(kept.first).has_analysis; });
  }
}

}  // namespace thalweg::detail

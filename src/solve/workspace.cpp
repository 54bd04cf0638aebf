#include "solve/workspace.hpp"

#include "base/stopwatch.hpp"
#include "direct/fill_estimate.hpp"
#include "direct/sparse_cholesky.hpp"
#include "distributed/exchange.hpp"

namespace thalweg::detail {

Workspace::Workspace(Space& space, CgFactory& kernels, SystemStructure structure,
                     std::optional<LoadedMatrix> custom, AutomaticSelection selection)
    : space_(space),
      kernels_(kernels),
      structure_(std::move(structure)),
      vectors_{space.allocate(), space.allocate()},
      checks_{space.allocate(), space.allocate()},
      preconditioners_(space, matrix_, std::move(custom)),
      selection_(std::move(selection)) {
  examine_matrix();
}

void Workspace::update(LoadedSystem system, Reuse reuse) {
  unprepare();
  preconditioners_.release_rows();
  structure_.replace(std::move(system));
  if (reuse != Reuse::preconditioner) {
    preconditioners_.release();
  }
  if (reuse == Reuse::nothing) {
    preconditioners_.forget_analyses();
  }
  selection_.matrix_changed(reuse);
  examine_matrix();
}

void Workspace::examine_matrix() {
  const Vector diagonal = matrix_.diagonal();
  const Sums<4> faults = diagonal.data() != nullptr ? space_.measure_diagonal(diagonal) : Sums<4>{};
  bad_diagonal_ = faults.value[0] > 0 ? std::optional(first_bad_diagonal(diagonal)) : std::nullopt;
  if (can_prepare()) {
    MatrixFacts facts{.rows = space_.whole_size(),
                      .entries = total_of(space_.partition().get(), matrix_.entries),
                      .is_sparse = matrix_.is_sparse,
                      .is_matrix_free = matrix_.is_matrix_free,
                      .is_single = space_.is_single(),
                      .fits_float = !matrix_.is_matrix_free && faults.value[1] == 0,
                      .regular_share = space_.largest_of(matrix_.regular_share()),
                      .has_near_null_space = selection_.config().describes_near_null_space(),
                      .machine = Machine::of(space_)};
    Sums<4> totals{};
    if (selection_.wants_row_sums(facts) || structure_.wants_row_sums()) {
      space_.fill(vectors_.residual, 1);
      matrix_.apply(vectors_.residual, vectors_.spare);
      totals = space_.measure_row_sums(vectors_.spare, diagonal, structure_.zero_share());
      facts.row_sums = totals.value[0];
      facts.trace = totals.value[1];
      facts.row_sum_squares = totals.value[2];
    }
    structure_.examine(vectors_.spare, totals);
    selection_.survey(facts, probes_of(facts));
    // An adaptive selection chooses once it knows what a solve asks for.
    if (!selection_.options().adaptive) {
      prepare();
    }
  }
  unreported_seconds_ = 0;
}

MatrixProbes Workspace::probes_of(const MatrixFacts& facts) {
  const auto estimate_factor = [this, facts](const auto& is_too_large) {
    FactorSize size = estimate_fill(
        preconditioners_.host_rows(),
        {static_cast<double>(facts.rows), static_cast<double>(facts.entries)}, is_too_large);
    size.entries = space_.largest_of(size.entries);
    size.flops = space_.largest_of(size.flops);
    return size;
  };
  // CG's own vectors are in use meanwhile.
  const auto mean_eigenvalue = [this] {
    Vector v = space_.allocate();
    Vector product = space_.allocate();
    space_.randomize(v, 0);
    matrix_.apply(v, product);
    const double curvature = space_.dot(v, product);
    return curvature / space_.dot(v, v);
  };
  return {estimate_factor, [this] { return preconditioners_.size_cholesky_factor(); },
          mean_eigenvalue};
}

void Workspace::end_solve(Result& result) {
  preconditioners_.release_rows();
  structure_.describe(result.notes);
  selection_.put_into(result);
  result.seconds.setup = take_seconds();
}

bool Workspace::look_again() {
  if (!can_prepare() || !structure_.can_look_again()) {
    return false;
  }
  // CG's preconditioner refers to the null space, which is about to be replaced.
  unprepare();
  return structure_.look_again();
}

BadDiagonal Workspace::first_bad_diagonal(const Vector& diagonal) {
  const std::vector<double> entries = space_.read(diagonal);
  const auto bad = std::ranges::find_if(entries, [](double entry) { return !(entry > 0); });
  const Index own =
      bad != entries.end() ? space_.first_item() + (bad - entries.begin()) : space_.whole_size();
  const Index first =
      space_.partition() ? std::ranges::min(space_.partition()->comm->gather(own)) : own;
  return {first, space_.total_of(own == first ? *bad : 0)};
}

CorrectionSolver& Workspace::prepare() {
  if (prepared_ != selection_.config()) {
    const Stopwatch stopwatch;
    unprepare();
    CgPreconditioner preconditioner = prepare_preconditioner();
    matrix_.release_entries();
    preconditioners_.release_rows();
    if (const NullSpaceProjector* const null_space = structure_.null_space()) {
      preconditioner = projected(preconditioner, *null_space);
    }
    if (!cg_ || cg_is_mixed_ != selection_.config().mixed) {
      cg_is_mixed_ = selection_.config().mixed;
      cg_.reset();
      cg_ = kernels_.make_cg(vectors_, cg_is_mixed_);
    }
    cg_->use(&matrix_, preconditioner);
    prepared_ = selection_.config();
    unreported_seconds_ += stopwatch.seconds();
  }
  return *cg_;
}

void Workspace::unprepare() {
  prepared_.reset();
  if (cg_) {
    cg_->use(nullptr, {});
  }
}

/// The symbolic factorisation has seen to a sparse factor, and a GPU says when it runs out.
bool Workspace::has_room_for_library(Preconditioner kind) const {
  const bool is_dense_on_host =
      kind == Preconditioner::cholesky && !matrix_.is_sparse && space_.memory() == Memory::host;
  // Only one triangle of the factor is touched.
  const double bytes = is_dense_on_host ? 4 * static_cast<double>(matrix_.entries) : 0;
  return space_.total_of(may_factorize(bytes) ? 0 : 1) == 0;
}

CgPreconditioner Workspace::prepare_preconditioner() {
  const PreconditionerConfig& config = selection_.config();
  if (is_built(config.kind) && !preconditioners_.holds(config)) {
    const bool is_optional = selection_.options().adaptive;
    if (is_optional && row_of(config.kind).is_factorised && !has_room_for_library(config.kind)) {
      selection_.give_up_building("a factorisation needs more memory, or LAPACK");
      return preconditioners_.get(config);
    }
    try {
      preconditioners_.set_singular(structure_.null_space() != nullptr);
      preconditioners_.get(config);
      selection_.built(preconditioners_.report());
    } catch (const DeviceError&) {
      throw;
    } catch (const ResourceError& error) {
      // Giving up changes `config`. Ranks cannot, since not all of them may have run out.
      if (space_.partition() || !selection_.give_up_building(error.what())) {
        throw;
      }
    }
  }
  return preconditioners_.get(config);
}

/// The residual is projected in place, so that rounding cannot build up a part of it that no step
/// would remove (Kaasschieter, 1988).
CgPreconditioner Workspace::projected(const CgPreconditioner& inner,
                                      const NullSpaceProjector& null_space) {
  const bool is_mixed = selection_.config().mixed;
  if (is_mixed && !single_space_) {
    single_space_ = space_.sibling(space_.size(), true);
  }
  Space& space = is_mixed ? *single_space_ : space_;
  const VectorMap precondition = inner.apply
                                     ? space.adapted(inner.apply, inner.is_single)
                                     : [&space](const Vector& r, Vector& z) { space.copy(r, z); };
  const auto apply = [&space, &null_space, precondition](const Vector& r, Vector& z) {
    Vector same_r = r;
    null_space.project_residual(space, same_r);
    precondition(r, z);
    null_space.project_correction(space, z);
  };
  return {.apply = apply, .is_single = space.is_single()};
}

GeneralSystem Workspace::general_system() {
  if (can_prepare()) {
    prepare();
  }
  const PreconditionerConfig& config = selection_.config();
  const bool is_missing = is_built(config.kind) && !preconditioners_.holds(config);
  GeneralSystem system{space_, matrix_, is_missing ? Preconditioner::none : config.kind};
  if (!is_diagonal(system.kind)) {
    const CgPreconditioner stored = preconditioners_.get(config);
    system.preconditioner =
        stored.apply ? space_.adapted(stored.apply, stored.is_single) : VectorMap();
  }
  return system;
}

}  // namespace thalweg::detail

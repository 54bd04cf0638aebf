// Sets up the preconditioners of one matrix, and keeps what can be reused.
#pragma once

#include <array>
#include <map>

#include "krylov/correction_solver.hpp"
#include "precond/preconditioner.hpp"

namespace thalweg::detail {

/// The figures of a set-up, over all ranks.
struct SetupReport {
  /// The caller divides `stored` by the matrix's entries to complete its `fill`.
  PreconditionerStatistics statistics{};
  Index stored = 0;
  /// The matrix entries that one application multiplies by.
  Index work = 0;
  /// It is as in SetupCounts.
  bool is_semidefinite = false;
};

/// It holds at most one built preconditioner, but the analysis of every kind that it has built.
class PreconditionerCache {
public:
  /// `matrix` may be replaced in place later on.
  PreconditionerCache(Space& space, LoadedMatrix& matrix, std::optional<LoadedMatrix> custom)
      : space_(space),
        single_space_(space.sibling(space.size(), true)),
        matrix_(matrix),
        custom_(std::move(custom)) {}

  /// Whether the built preconditioner that it holds is this one.
  bool holds(const PreconditionerConfig& config) const;

  /// Returns the preconditioner, which is set up unless it is held. It is valid until the next call
  /// that sets one up or releases it. Over ranks this is collective.
  CgPreconditioner get(const PreconditionerConfig& config);

  /// Tells later set-ups whether the matrix is known to be singular.
  void set_singular(bool is_singular) { is_singular_ = is_singular; }

  /// Runs Cholesky's symbolic factorisation, which a later set-up reuses, and leaves the held
  /// preconditioner alone. Returns nothing if the factor would not fit. It is collective.
  std::optional<FactorSize> size_cholesky_factor();

  /// Returns the rank's rows in host memory. Any copy is kept for a set-up, until release_rows().
  const CsrMatrix& host_rows();
  void release_rows() { host_rows_.reset(); }

  /// Returns the built preconditioner that it holds for multi-vectors, or nothing if that has no
  /// such form.
  ColumnPreconditioner for_columns(Index most_pitch);

  /// Describes the built preconditioner that it holds.
  const SetupReport& report() const { return report_; }

  /// Frees the built preconditioner.
  void release();
  void forget_analyses() { kinds_.clear(); }

private:
  SetupContext context_for(const PreconditionerConfig& config, Space& storage);
  CsrMatrix backend_rows();
  void set_up(const PreconditionerConfig& config, Space& storage);
  void forget_analyses_unless_alike(const SetupContext& context);

  Space& space_;
  std::unique_ptr<Space> single_space_;
  LoadedMatrix& matrix_;
  std::optional<LoadedMatrix> custom_;
  std::map<Preconditioner, std::unique_ptr<AbstractPreconditioner>> kinds_;
  /// A hash of the pattern that the analyses were made for, and the ghosts that it refers to.
  std::array<double, 4> fingerprint_{};
  SharedMap columns_;
  std::optional<PreconditionerConfig> held_;
  SetupReport report_;
  bool is_singular_ = false;
  std::optional<CsrMatrix> host_rows_;
};

}  // namespace thalweg::detail

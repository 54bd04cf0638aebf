// What a solve knows about its matrix beyond the product: the constraints, the null space and the
// slow modes. It turns the caller's b into one that the iterations can solve for.
#pragma once

#include <string>

#include "options/resolved_options.hpp"
#include "solve/structure/loaded_system.hpp"
#include "solve/structure/null_space.hpp"

namespace thalweg::detail {

struct RightHandSide {
  /// What the iterations solve for: b, less the constrained columns, and less the part that no x
  /// can reach. It is valid until the next one is made.
  Vector reachable;
  /// The same with that part left in.
  Vector whole;
  /// The norm of the caller's b, and that of the part that is out of reach.
  double norm = 0;
  double out_of_reach = 0;
  /// That part's share of b with the rows divided by the diagonal, which large rows cannot hide.
  double scaled_out_of_reach = 0;
  /// What the norm of the residual of `reachable` must come down to.
  double tolerance = 0;
  /// Whether the start is zero.
  bool starts_at_zero = false;
};

class SystemStructure {
public:
  SystemStructure(Space& space, LoadedSystem system, std::optional<GivenNullSpace> given)
      : space_(space), system_(std::move(system)), given_(std::move(given)) {}

  /// The matrix stays at this address when it is replaced.
  LoadedMatrix& matrix() { return system_.matrix; }
  const LoadedMatrix& matrix() const { return system_.matrix; }
  bool has_constraints() const { return system_.constraints.has_value(); }
  bool has_empty_rows() const {
    return system_.constraints && system_.constraints->empty_count > 0;
  }

  /// Takes another matrix, and forgets all about the old one.
  void replace(LoadedSystem system);

  /// Whether examine() needs the row sums, and the share of the diagonal below which one is zero.
  bool wants_row_sums() const { return static_cast<bool>(system_.analyse); }
  double zero_share() const;

  /// Finds the null space and the slow modes of a matrix with rows and a positive diagonal. A graph
  /// that is costly to analyse is left alone, unless the diagonal or the row sums give cause.
  /// `totals` are those of MeasureRowSums.
  void examine(const Vector& row_sums, const Sums<4>& totals);

  /// After a failed solve, look_again() analyses a graph that examine() has left alone, or an
  /// operator. It returns whether the null space has grown, so that it is worth solving again.
  bool can_look_again() const {
    return !is_analysed_ && (system_.analyse || matrix().is_matrix_free);
  }
  bool look_again();

  /// It is null unless the matrix is known to be singular, and not only through empty rows.
  const NullSpaceProjector* null_space() const { return null_space_.get(); }
  bool is_singular() const { return null_space_ || has_empty_rows(); }
  const SlowModes& slow_modes() const { return slow_modes_; }

  /// Whether the matrix is an operator with no diagonal, for which size_rows() can estimate one.
  /// Its products may be dear, so that is done only where there is cause.
  bool has_unsized_rows() const { return matrix().diagonal().data() == nullptr; }
  void size_rows();
  /// One cause is a correction to x that has left some unknowns next to untouched, as it does those
  /// of soft rows.
  bool is_lopsided(const Vector& correction) const;
  /// Whether those are a good part of the balanced rows, as beyond a weak coupling. It takes a
  /// product, and needs the diagonal.
  bool leaves_out_region(const Vector& correction);
  /// Whether the matrix is an operator whose rows are known to differ widely in size.
  bool is_uneven_operator() const { return is_uneven_operator_; }

  /// Also makes x meet the constraints, and removes its part in the null space. Throws
  /// InvalidInput, before x is changed, if b or x is not finite or the given null space is wrong.
  RightHandSide pose(const Vector& b, Vector& x, const ResolvedOptions& options);

  /// Adds sentences for Result::notes.
  void describe(std::vector<std::string>& notes) const;

private:
  Index nullity() const { return null_space_ ? null_space_->dimension() : 0; }
  void analyse(const Vector& row_sums);
  void analyse_operator();
  void look_for_free_constant();
  Vector row_sums();
  Vector sharpened(const Vector& row_sums);
  void find_null_space(const std::vector<Index>& labels);
  void impose_constraints(const LoadedConstraints& constraints, RightHandSide& side, Vector& x);
  void split_off_unreachable(RightHandSide& side);
  double remove_unreachable(const Vector& whole, bool orthogonally);
  double jacobi_norm(const Vector& vector);
  Vector& room(Vector& vector);

  Space& space_;
  LoadedSystem system_;
  std::optional<GivenNullSpace> given_;
  bool is_analysed_ = false;
  std::unique_ptr<NullSpaceProjector> null_space_;
  SlowModes slow_modes_;
  bool is_uneven_operator_ = false;
  /// These hold the vectors of a RightHandSide, and are allocated when they are first needed.
  Vector whole_;
  Vector reachable_;
  Vector scratch_;
};

}  // namespace thalweg::detail

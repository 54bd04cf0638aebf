! Thalweg for Fortran, in double precision and with indices from 1. Every call that can fail sets
! `error`, whose code is 0 or one of the C API's. docs/c-and-fortran.md shows its use.
module thalweg
  use thalweg_c
  implicit none
  private
  public :: thalweg_error, thalweg_options, thalweg_matrix, thalweg_solver, thalweg_model, &
            thalweg_result, thalweg_member, thalweg_preconditioner_statistics, &
            thalweg_objective, thalweg_function, &
            thalweg_csr, thalweg_coo, thalweg_dense, thalweg_read, thalweg_generate, &
            thalweg_rigid_body_modes, &
            thalweg_solve, thalweg_lstsq, thalweg_minimize, thalweg_fit, &
            thalweg_solve_many, thalweg_solve_batch, thalweg_lstsq_batch, thalweg_fit_batch

  integer, parameter :: dp = c_double, long = c_int64_t, invalid_input = 1

  type :: thalweg_error
    integer :: code = 0
    character(:), allocatable :: message
  end type

  !> A warning that is not empty is a reason to distrust x, even if the run has converged. The notes
  !> have a line each. A number that is not known is NaN.
  type :: thalweg_member
    logical :: converged = .false.
    character(:), allocatable :: status, message
    integer(long) :: iterations = 0
    real(dp) :: objective = 0, gradient_norm = 0, residual_norm = 0, relative_residual = 0
    character(:), allocatable :: warning, notes
    real(dp) :: error_estimate = 0, backward_error = 0, inconsistency = 0
  end type

  !> The components mean what those of PreconditionerStatistics do in C++.
  type :: thalweg_preconditioner_statistics
    integer(long) :: levels = 0, block_size = 0, repairs = 0
    real(dp) :: operator_complexity = 0, grid_complexity = 0, fill = 0
    character(:), allocatable :: precision
    logical :: reused_analysis = .false., is_stale = .false.
    integer(long) :: rank = 0
  end type

  !> The standard errors are laid out as x is, with NaN where there is none. The statistics are
  !> allocated if a preconditioner was set up.
  type, extends(thalweg_member) :: thalweg_result
    real(dp), allocatable :: standard_errors(:)
    type(thalweg_member), allocatable :: members(:)
    type(thalweg_preconditioner_statistics), allocatable :: preconditioner_statistics
  end type

  ! Each of these four holds a handle until its destroy() is called.
  type :: thalweg_options
    type(c_ptr), private :: handle = c_null_ptr
  contains
    procedure, private :: set_text, set_real, set_integer
    generic :: set => set_text, set_real, set_integer
    procedure :: set_communicator, set_null_space
    procedure :: set_near_null_space, set_coordinates, set_components
    procedure :: destroy => destroy_options
  end type

  !> It refers to the caller's arrays, which must be targets that outlive it.
  type :: thalweg_matrix
    type(c_ptr), private :: handle = c_null_ptr
  contains
    procedure :: rows => rows_of
    procedure :: columns => columns_of
    procedure :: destroy => destroy_matrix
  end type

  type :: thalweg_solver
    type(c_ptr), private :: handle = c_null_ptr
    integer(long), private :: rows = 0
  contains
    procedure :: create => create_solver
    procedure :: solve => solve_again
    procedure :: apply_preconditioner
    procedure :: update => update_solver
    procedure :: destroy => destroy_solver
  end type

  type :: thalweg_model
    type(c_ptr), private :: handle = c_null_ptr
    integer(long), private :: parameters = 0
  contains
    procedure :: create => create_model
    procedure :: destroy => destroy_model
  end type

  abstract interface
    subroutine thalweg_objective(x, f, gradient)
      import :: dp
      real(dp), intent(in) :: x(:)
      real(dp), intent(out) :: f, gradient(:)
    end subroutine

    subroutine thalweg_function(x, residuals)
      import :: dp
      real(dp), intent(in) :: x(:)
      real(dp), intent(out) :: residuals(:)
    end subroutine
  end interface

  !> What the C API hands back to the two functions that call the caller's.
  type :: callers
    procedure(thalweg_objective), pointer, nopass :: objective => null()
    procedure(thalweg_function), pointer, nopass :: residuals => null()
    integer(long) :: unknowns = 0, rows = 0
  end type

  !> `triangle` is "lower" or "upper" if the arrays hold only that one.
  interface thalweg_csr
    module procedure csr_32, csr_64
  end interface

  interface thalweg_rigid_body_modes
    module procedure modes_of_nodes, modes_of_unknowns
  end interface

  interface thalweg_fit
    module procedure fit_function, fit_model
  end interface

contains

  include "thalweg_handles.inc"
  include "thalweg_problems.inc"
end module

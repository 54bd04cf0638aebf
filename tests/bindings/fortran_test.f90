! The Fortran module. The argument is the device.
module problems
  use, intrinsic :: iso_fortran_env, only: dp => real64
  implicit none
contains
  subroutine rosenbrock(x, f, gradient)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: f, gradient(:)
    f = 100*(x(2) - x(1)**2)**2 + (1 - x(1))**2
    gradient = [-400*(x(2) - x(1)**2)*x(1) - 2*(1 - x(1)), 200*(x(2) - x(1)**2)]
  end subroutine

  ! The line through (0,1), (1,3), (2,4) is 1.5 t + 7/6, and its slope's variance 1/12.
  subroutine line(x, residuals)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: residuals(:)
    residuals = x(1)*[0, 1, 2] + x(2) - [1, 3, 4]
  end subroutine
end module

program fortran_test
  use, intrinsic :: iso_fortran_env, only: int64
  use problems
  use thalweg
  implicit none

  real(dp), parameter :: b(3) = [6, 10, 8], answer(3) = [1, 2, 3], best_line(2) = [1.5_dp, 7/6.0_dp]
  real(dp), target :: dense(3, 3) = reshape([4, 1, 0, 1, 3, 1, 0, 1, 2], [3, 3])
  type(thalweg_options) :: options
  type(thalweg_matrix) :: matrix
  type(thalweg_result) :: outcome
  type(thalweg_error) :: error
  character(16) :: device

  call get_command_argument(1, device)
  call options%set("device", device, error)
  call options%set("max_iterations", 1000, error)
  call systems()
  call statistics()
  call singular_systems()
  call own_method()
  if (device == "cpu") call elastic_body()
  call batches()
  call nonlinear()
  call least_squares()
  call options%destroy()

contains

  subroutine expect(what, x, expected)
    character(*), intent(in) :: what
    real(dp), intent(in) :: x(:), expected(:)
    if (error%code /= 0) error stop what//": "//error%message
    if (.not. outcome%converged) error stop what//": "//outcome%message
    if (.not. all(abs(x - expected) < 1e-6_dp)) error stop what//": a wrong answer"
  end subroutine

  subroutine expect_refusal(cause)
    character(*), intent(in) :: cause
    if (error%code /= 1 .or. index(error%message, cause) == 0) error stop "no refusal for "//cause
  end subroutine

  subroutine singular_systems()
    real(dp), target :: pair(2, 2), basis_items(2, 1)
    real(dp) :: x(2)
    type(thalweg_options) :: singular
    type(thalweg_matrix) :: own, basis
    pair = 1
    basis_items(:, 1) = [1, -1]
    x = 0
    call singular%set("device", device, error)
    call thalweg_dense(own, pair, error)
    call thalweg_solve(own, [2.0_dp + 1e-10_dp, 2.0_dp], x, outcome, error, singular)
    if (index(outcome%warning, "null space") == 0) error stop "no warning for a singular matrix"
    call thalweg_dense(basis, basis_items, error)
    call singular%set_null_space(basis, error)
    call thalweg_solve(own, [2.0_dp + 1e-10_dp, 2.0_dp], x, outcome, error, singular)
    call expect("a null space", x, [1.0_dp, 1.0_dp])
    if (outcome%warning /= "" .or. index(outcome%notes, "singular") == 0) error stop "wrong notes"
    if (.not. (abs(outcome%inconsistency - 2.5e-11_dp) < 1e-13_dp)) error stop "a wrong share"
    if (.not. (outcome%backward_error < 1e-10_dp)) error stop "a wrong backward error"
    x = 0
    call thalweg_solve(own, [2.0_dp, 2.0_dp], x, outcome, error, singular)
    if (.not. (outcome%error_estimate < 1e-10_dp)) error stop "no error estimate"
    call singular%destroy()
    call basis%destroy()
    call own%destroy()
  end subroutine

  subroutine systems()
    integer, target :: rows(5), columns(5)
    integer(int64), target :: offsets(4), wide_columns(5)
    real(dp), target :: values(5)
    real(dp) :: x(6)
    type(thalweg_solver) :: solver
    rows = [1, 2, 2, 3, 3]
    columns = [1, 1, 2, 2, 3]
    offsets = [1, 2, 4, 6]
    wide_columns = columns
    values = [4, 1, 3, 1, 2]

    x = 0
    call thalweg_csr(matrix, 3_int64, offsets, wide_columns, values, error, "lower")
    call thalweg_solve(matrix, b, x(::2), outcome, error, options)
    call expect("a strided x", x(::2), answer)
    call thalweg_solve(matrix, b, x, outcome, error, options)
    call expect_refusal("x has 6 items, but needs 3")
    call matrix%destroy()

    call thalweg_coo(matrix, 3, 3, columns, rows, values, error, "upper")
    call solver%create(matrix, error, options)
    values = 2*values
    call solver%update(matrix, error)
    call solver%solve(b, x(:3), outcome, error)
    call expect("new values", x(:3), answer/2)
    rows(1) = 0
    call solver%update(matrix, error)
    call expect_refusal("outside 1 to 3")
    call solver%destroy()
    call matrix%destroy()
  end subroutine

  subroutine statistics()
    real(dp) :: x(1600)
    type(thalweg_options) :: multigrid
    if (allocated(outcome%preconditioner_statistics)) error stop "statistics without a set-up"
    call multigrid%set("device", device, error)
    call multigrid%set("preconditioner", "amg", error)
    call multigrid%set("max_iterations", 1, error)
    call thalweg_generate(matrix, "poisson2d:40", error)
    x = 0
    call thalweg_solve(matrix, spread(1.0_dp, 1, 1600), x, outcome, error, multigrid)
    if (.not. allocated(outcome%preconditioner_statistics)) error stop "no statistics"
    associate (found => outcome%preconditioner_statistics)
      if (found%levels < 2 .or. found%block_size /= 1 .or. found%repairs /= 0) error stop "counts"
      if (.not. (found%operator_complexity > 1 .and. found%grid_complexity > 1 .and. &
                 found%fill > 0)) error stop "complexities"
      if (found%precision /= "double" .or. found%reused_analysis .or. found%is_stale) error stop "state"
    end associate
    call multigrid%set("preconditioner", "low-rank", error)
    call multigrid%set("preconditioner_rank", 3, error)
    call thalweg_solve(matrix, spread(1.0_dp, 1, 1600), x, outcome, error, multigrid)
    if (outcome%preconditioner_statistics%rank /= 3) error stop "rank"
    call multigrid%destroy()
    call matrix%destroy()
  end subroutine

  subroutine own_method()
    real(dp) :: z(6)
    type(thalweg_solver) :: solver
    call thalweg_dense(matrix, dense, error)
    call solver%create(matrix, error, options)
    z = 0
    call solver%apply_preconditioner([4.0_dp, 6.0_dp, 6.0_dp], z(::2), error)
    if (error%code /= 0 .or. any(abs(z - [1, 0, 2, 0, 3, 0]) > 1e-15_dp)) error stop "not Jacobi"
    call solver%apply_preconditioner(b, z, error)
    call expect_refusal("z has 6 items, but needs 3")
    call solver%destroy()
    call matrix%destroy()
  end subroutine

  !> Returns the steps of multigrid on `matrix` with these options, and destroys them.
  integer(int64) function steps_with(hints)
    type(thalweg_options), intent(inout) :: hints
    real(dp), allocatable :: x(:)
    if (error%code /= 0) error stop "a hint: "//error%message
    allocate (x(matrix%rows()), source=0.0_dp)
    call hints%set("device", device, error)
    call hints%set("preconditioner", "amg", error)
    call thalweg_solve(matrix, x + 1, x, outcome, error, hints)
    call expect("an elastic body", x(:0), x(:0))
    steps_with = outcome%iterations
    call hints%destroy()
  end function

  subroutine elastic_body()
    integer, parameter :: nodes = 648, rows = 3*nodes
    real(dp), target :: node_items(nodes, 3), unknown_items(rows, 3)
    integer :: components(rows), i
    integer(int64) :: plain
    type(thalweg_options) :: hints
    type(thalweg_matrix) :: of_nodes, of_unknowns, modes
    do i = 0, rows - 1
      node_items(i/3 + 1, :) = [mod(i/3, 9), mod(i/27, 9), i/243 + 1]
      unknown_items(i + 1, :) = node_items(i/3 + 1, :)
      components(i + 1) = mod(i, 3) + 1
    end do
    call thalweg_generate(matrix, "elasticity3d:8", error)
    call thalweg_dense(of_nodes, node_items, error)
    call thalweg_dense(of_unknowns, unknown_items, error)
    plain = steps_with(hints)

    call hints%set_coordinates(of_nodes, error)
    if (steps_with(hints) >= plain) error stop "coordinates of nodes save no steps"
    call hints%set_coordinates(of_unknowns, error)
    call hints%set_components(components, error)
    if (steps_with(hints) >= plain) error stop "coordinates of unknowns save no steps"
    call thalweg_rigid_body_modes(modes, of_nodes, rows, error)
    call hints%set_near_null_space(modes, error)
    if (steps_with(hints) >= plain) error stop "modes of nodes save no steps"
    call modes%destroy()
    call thalweg_rigid_body_modes(modes, of_unknowns, components, error)
    call hints%set_near_null_space(modes, error)
    if (steps_with(hints) >= plain) error stop "modes of unknowns save no steps"

    call hints%set_components([1, 0], error)
    call expect_refusal("components(2) is 0, but components count from 1")
    call modes%destroy()
    call of_nodes%destroy()
    call of_unknowns%destroy()
    call matrix%destroy()
  end subroutine

  subroutine batches()
    real(dp) :: x(3, 2)
    x = 0
    call thalweg_solve_batch(reshape([dense, 2*dense], [3, 3, 2]), spread(b, 2, 2), x, outcome, &
                             error, options)
    call expect("a stack", [x], [answer, answer/2])
    if (size(outcome%members) /= 2 .or. outcome%members(2)%status /= "converged") error stop "members"
    x = 0
    call thalweg_lstsq_batch(reshape([dense, -dense], [3, 3, 2]), spread(b, 2, 2), x, outcome, &
                             error, options)
    call expect("a stack of least squares", [x], [answer, -answer])
    call thalweg_dense(matrix, dense, error)
    call thalweg_solve_many(matrix, reshape([b, 3*b], [3, 2]), x, outcome, error, options)
    call expect("many right-hand sides", [x], [answer, 3*answer])
    call matrix%destroy()
  end subroutine

  subroutine nonlinear()
    real(dp) :: x(2), starts(2, 2)
    type(thalweg_model) :: model
    x = [-1.2_dp, 1.0_dp]
    call thalweg_minimize(rosenbrock, x, outcome, error, options)
    call expect("Rosenbrock", x, [1.0_dp, 1.0_dp])
    call thalweg_fit(line, 3, x, outcome, error, options, upper=[1.0_dp, 9.0_dp])
    call expect("a bounded fit", x, [1.0_dp, 5/3.0_dp])

    call model%create("y = m*t_s + c", ["m", "c"], ["t s", "y  "], &
                      real(reshape([0, 1, 2, 0, 1, 2, 1, 3, 4, 1, 3, 4], [6, 2]), dp), error)
    call thalweg_fit(model, x, outcome, error, options)
    call expect("a model", x, best_line)
    starts = 0
    call thalweg_fit_batch(model, [1, 4, 6], starts, outcome, error, options)
    call expect("a batch of fits", [starts], [best_line, 2.0_dp, 1.0_dp])
    call model%destroy()
  end subroutine

  subroutine least_squares()
    real(dp), target :: times(3, 1)
    real(dp) :: x(2)
    times(:, 1) = [0, 1, 2]
    x = 0
    call thalweg_dense(matrix, times, error)
    call thalweg_lstsq(matrix, [1.0_dp, 3.0_dp, 4.0_dp], x, outcome, error, options)
    call expect_refusal("x has 2 items, but the matrix has 1 columns")
    call options%set("intercept", 1, error)
    call thalweg_lstsq(matrix, [1.0_dp, 3.0_dp, 4.0_dp], x, outcome, error, options)
    call expect("an intercept", [x, outcome%standard_errors(1)], [best_line, sqrt(1/12.0_dp)])
    call matrix%destroy()
  end subroutine
end program

! The Fortran module as it was released. Each procedure is called twice: with its arguments in
! order, and with their keywords. The program's argument is the file of the small system.
module released_calls
  use, intrinsic :: iso_fortran_env, only: dp => real64, int64
  use thalweg, only: thalweg_error, thalweg_options, thalweg_matrix, thalweg_solver, &
                     thalweg_model, thalweg_result, thalweg_member, thalweg_objective, &
                     thalweg_function, thalweg_csr, thalweg_coo, thalweg_dense, thalweg_read, &
                     thalweg_generate, thalweg_solve, thalweg_lstsq, thalweg_minimize, &
                     thalweg_fit, thalweg_solve_many, thalweg_solve_batch, thalweg_lstsq_batch, &
                     thalweg_fit_batch
  implicit none

  type(thalweg_error) :: error
  type(thalweg_options) :: options
  type(thalweg_result) :: outcome

  ! For the small system and this b, x is (1, 2, 3).
  real(dp), parameter :: small_b(3) = [6, 10, 8]
  ! The best line through these points is 5 - 3 t. With a slope of at least -1, it is 3 - t.
  real(dp), parameter :: t(3) = [0, 1, 2], y(3) = [6, 0, 0], lower(2) = -1, upper(2) = 9

contains

  subroutine check(holds, what)
    logical, intent(in) :: holds
    character(*), intent(in) :: what
    if (error%code /= 0) error stop what//": "//error%message
    if (.not. holds) error stop what
  end subroutine

  !> It also clears x for the next call.
  subroutine check_answer(x, expected, what)
    real(dp), intent(inout) :: x(*)
    integer, intent(in) :: expected(:)
    character(*), intent(in) :: what
    call check(outcome%converged .and. all(abs(x(:size(expected)) - expected) < 1e-5_dp), what)
    x(:size(expected)) = 0
  end subroutine

  !> It also destroys the matrix.
  subroutine check_small_system(matrix, what)
    type(thalweg_matrix), intent(inout) :: matrix
    character(*), intent(in) :: what
    real(dp) :: x(3)
    x = 0
    call check(all([matrix%rows(), matrix%columns()] == 3_int64), what)
    call thalweg_solve(matrix, small_b, x, outcome, error, options)
    call check_answer(x, [1, 2, 3], what)
    call thalweg_solve(matrix=matrix, b=small_b, x=x, outcome=outcome, error=error, options=options)
    call check_answer(x, [1, 2, 3], what)
    call matrix%destroy()
  end subroutine

  subroutine options_take_text_and_numbers()
    type(thalweg_options) :: own
    call own%set("method", "cg", error)
    call own%set("rtol", 1e-3_dp, error)
    call own%set("threads", 1, error)
    call own%set_communicator(0, error)
    call own%set(name="method", setting="cg", error=error)
    call check(error%code == 0, "a text option")
    call own%set(name="rtol", setting=1e-3_dp, error=error)
    call check(error%code == 0, "a real option")
    call own%set(name="threads", setting=1, error=error)
    call check(error%code == 0, "an integer option")
    call own%set_communicator(communicator=0, error=error)
    call check(error%code == 0, "a communicator")
    call own%set("no such option", 1, error)
    if (error%code /= 1 .or. len(error%message) == 0) error stop "an unknown option"
    error = thalweg_error(0, "")
    call own%destroy()
  end subroutine

  subroutine every_form_of_matrix_is_solved(path)
    character(*), intent(in) :: path
    integer, target :: offsets(4), rows(5), columns(5)
    integer(int64), target :: wide_offsets(4), wide_columns(5)
    real(dp), target :: values(5), square(3, 3)
    type(thalweg_matrix) :: a
    offsets = [1, 2, 4, 6]
    rows = [1, 2, 2, 3, 3]
    columns = [1, 1, 2, 2, 3]
    wide_offsets = offsets
    wide_columns = columns
    values = [4, 1, 3, 1, 2]
    square = reshape([4, 9, 9, 1, 3, 9, 0, 1, 2], [3, 3])
    call thalweg_csr(a, 3, offsets, columns, values, error, "lower")
    call check_small_system(a, "csr")
    call thalweg_csr(matrix=a, columns=3, row_offsets=offsets, column_indices=columns, &
                     values=values, error=error, triangle="lower")
    call check_small_system(a, "csr by keywords")
    call thalweg_csr(a, 3_int64, wide_offsets, wide_columns, values, error, "lower")
    call check_small_system(a, "wide csr")
    call thalweg_csr(matrix=a, columns=3_int64, row_offsets=wide_offsets, &
                     column_indices=wide_columns, values=values, error=error, triangle="lower")
    call check_small_system(a, "wide csr by keywords")
    call thalweg_coo(a, 3, 3, rows, columns, values, error, "lower")
    call check_small_system(a, "coo")
    call thalweg_coo(matrix=a, rows=3, columns=3, row_indices=rows, column_indices=columns, &
                     values=values, error=error, triangle="lower")
    call check_small_system(a, "coo by keywords")
    call thalweg_dense(a, square, error, "upper")
    call check_small_system(a, "dense")
    call thalweg_dense(matrix=a, values=square, error=error, triangle="upper")
    call check_small_system(a, "dense by keywords")
    call thalweg_read(a, path, error)
    call check_small_system(a, "read")
    call thalweg_read(matrix=a, path=path, error=error)
    call check_small_system(a, "read by keywords")
  end subroutine

  subroutine a_solver_is_updated_and_reports()
    type(thalweg_matrix) :: first, second
    type(thalweg_solver) :: solver
    real(dp) :: x(3)
    x = 0
    call thalweg_generate(first, "graph3d:3", error)
    call thalweg_generate(matrix=second, specification="poisson1d:3", error=error)
    call solver%create(first, error, options)
    call solver%update(second, error)
    call solver%solve([2.0_dp, 2.0_dp, 2.0_dp], x, outcome, error)
    call check_answer(x, [3, 4, 3], "a solver")
    call solver%destroy()
    call solver%create(matrix=first, error=error, options=options)
    call solver%update(matrix=second, error=error)
    call solver%solve(b=[2.0_dp, 2.0_dp, 2.0_dp], x=x, outcome=outcome, error=error)
    call check_answer(x, [3, 4, 3], "a solver by keywords")
    call check(outcome%status == "converged" .and. len(outcome%message) > 0, "the texts")
    call check(outcome%iterations > 0_int64 .and. abs(outcome%objective + 10) < 1e-6_dp, "f")
    call check(max(outcome%gradient_norm, outcome%residual_norm, outcome%relative_residual) &
               < 1e-6_dp, "the norms")
    call solver%destroy()
    call first%destroy()
    call second%destroy()
  end subroutine

  subroutine a_line_is_regressed()
    real(dp), target :: design(3, 2)
    real(dp) :: x(2)
    type(thalweg_matrix) :: a
    design(:, 1) = 1
    design(:, 2) = t
    x = 0
    call thalweg_dense(a, design, error)
    call thalweg_lstsq(a, y, x, outcome, error, options, [1.0_dp, 1.0_dp, 0.0_dp])
    call check_answer(x, [6, -6], "lstsq")
    call thalweg_lstsq(matrix=a, b=y, x=x, outcome=outcome, error=error, options=options, &
                       weights=[1.0_dp, 1.0_dp, 1.0_dp])
    call check_answer(x, [5, -3], "lstsq by keywords")
    call check(all(abs(outcome%standard_errors**2 - [5, 3]) < 1e-6_dp), "standard errors")
    call a%destroy()
  end subroutine

  subroutine bowl(x, f, gradient)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: f, gradient(:)
    f = sum((x - [20, -2])**2)
    gradient = 2*(x - [20, -2])
  end subroutine

  subroutine line(x, residuals)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: residuals(:)
    residuals = x(1) + x(2)*t - y
  end subroutine

  subroutine functions_are_minimized_and_fitted()
    procedure(thalweg_objective), pointer :: objective
    procedure(thalweg_function), pointer :: residuals
    real(dp) :: x(2)
    objective => bowl
    residuals => line
    x = 0
    call thalweg_minimize(objective, x, outcome, error, options, lower, upper)
    call check_answer(x, [9, -1], "minimize")
    call thalweg_minimize(objective=bowl, x=x, outcome=outcome, error=error, options=options, &
                          lower=lower, upper=upper)
    call check_answer(x, [9, -1], "minimize by keywords")
    call thalweg_minimize(bowl, x, outcome, error)
    call check_answer(x, [20, -2], "minimize without options")
    call thalweg_fit(residuals, 3, x, outcome, error, options, lower, upper)
    call check_answer(x, [3, -1], "fit")
    call thalweg_fit(residuals=line, rows=3, x=x, outcome=outcome, error=error, options=options, &
                     lower=lower, upper=upper)
    call check_answer(x, [3, -1], "fit by keywords")
  end subroutine

  subroutine models_are_fitted()
    type(thalweg_model) :: model
    real(dp) :: x(2), both(2, 2)
    x = 0
    both = 0
    call model%create("y = c + m*t", ["c", "m"], ["t", "y"], reshape([t, y], [3, 2]), error)
    call thalweg_fit(model, x, outcome, error, options, lower, upper)
    call check_answer(x, [3, -1], "a model")
    call thalweg_fit(model=model, x=x, outcome=outcome, error=error, options=options, &
                     lower=lower, upper=upper)
    call check_answer(x, [3, -1], "a model by keywords")
    call model%destroy()
    call model%create(text="y = c + m*t", parameter_names=["c", "m"], column_names=["t", "y"], &
                      table=reshape([t, t, y, 1 + 2*t], [6, 2]), error=error)
    call thalweg_fit_batch(model, [1, 4, 7], both, outcome, error, options, lower, upper)
    call check_answer(both, [3, -1, 1, 2], "fit_batch")
    call thalweg_fit_batch(model=model, first_rows=[1, 4, 7], x=both, outcome=outcome, &
                           error=error, options=options, lower=lower, upper=upper)
    call check_answer(both, [3, -1, 1, 2], "fit_batch by keywords")
    call model%destroy()
  end subroutine

  subroutine batches_are_solved()
    real(dp), target :: stack(2, 2, 2)
    real(dp) :: b(2, 2), x(2, 2)
    type(thalweg_matrix) :: a
    type(thalweg_member) :: member
    stack = reshape([2, 1, 1, 2, 4, 0, 0, 1], [2, 2, 2])
    b = reshape([4, 5, 12, 6], [2, 2])
    x = 0
    call thalweg_solve_batch(stack, b, x, outcome, error, options)
    call check_answer(x, [1, 2, 3, 6], "solve_batch")
    call thalweg_solve_batch(matrices=stack, b=b, x=x, outcome=outcome, error=error, &
                             options=options)
    call check_answer(x, [1, 2, 3, 6], "solve_batch by keywords")
    member = outcome%members(2)
    call check(member%converged .and. abs(member%objective + 36) < 1e-6_dp, "a member")
    call thalweg_lstsq_batch(stack, b, x, outcome, error, options)
    call check_answer(x, [1, 2, 3, 6], "lstsq_batch")
    call thalweg_lstsq_batch(matrices=stack, b=b, x=x, outcome=outcome, error=error, &
                             options=options)
    call check_answer(x, [1, 2, 3, 6], "lstsq_batch by keywords")
    call thalweg_dense(a, stack(:, :, 1), error)
    call thalweg_solve_many(a, b, x, outcome, error, options)
    call check_answer(x, [1, 2, 6, 0], "solve_many")
    call thalweg_solve_many(matrix=a, b=b, x=x, outcome=outcome, error=error, options=options)
    call check_answer(x, [1, 2, 6, 0], "solve_many by keywords")
    call a%destroy()
  end subroutine
end module

program fortran_test
  use released_calls
  implicit none
  character(4096) :: path

  call get_command_argument(1, path)
  call options%set("device", "cpu", error)
  call options_take_text_and_numbers()
  call every_form_of_matrix_is_solved(trim(path))
  call a_solver_is_updated_and_reports()
  call a_line_is_regressed()
  call functions_are_minimized_and_fitted()
  call models_are_fitted()
  call batches_are_solved()
  call options%destroy()
end program

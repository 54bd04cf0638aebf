! The part of the module thalweg that solves problems. x holds the start, and is left with the best
! x found. In a batch, the last index counts the members.

subroutine thalweg_solve(matrix, b, x, outcome, error, options)
  type(thalweg_matrix), intent(in) :: matrix
  real(dp), intent(in), contiguous, target :: b(:)
  real(dp), intent(inout), contiguous, target :: x(:)
  type(thalweg_result), intent(out) :: outcome
  type(thalweg_error), intent(out) :: error
  type(thalweg_options), intent(in), optional :: options
  type(c_ptr) :: handle
  call check_length("b", size(b, kind=long), matrix%rows(), error)
  call check_length("x", size(x, kind=long), matrix%rows(), error)
  if (error%code /= 0) return
  call take(c_solve(matrix%handle, address_of(b), address_of(x), handle_of(options), handle), error)
  call take_result(handle, 0_long, outcome, error)
end subroutine

subroutine create_solver(solver, matrix, error, options)
  class(thalweg_solver), intent(out) :: solver
  type(thalweg_matrix), intent(in) :: matrix
  type(thalweg_error), intent(out) :: error
  type(thalweg_options), intent(in), optional :: options
  solver%rows = matrix%rows()
  call take(c_solver_create(matrix%handle, c_null_ptr, handle_of(options), solver%handle), error)
end subroutine

subroutine solve_again(solver, b, x, outcome, error)
  class(thalweg_solver), intent(in) :: solver
  real(dp), intent(in), contiguous, target :: b(:)
  real(dp), intent(inout), contiguous, target :: x(:)
  type(thalweg_result), intent(out) :: outcome
  type(thalweg_error), intent(out) :: error
  type(c_ptr) :: handle
  call check_length("b", size(b, kind=long), solver%rows, error)
  call check_length("x", size(x, kind=long), solver%rows, error)
  if (error%code /= 0) return
  call take(c_solver_solve(solver%handle, address_of(b), address_of(x), handle), error)
  call take_result(handle, 0_long, outcome, error)
end subroutine

!> Sets z to the solver's preconditioner applied to r, for use in another iterative method.
subroutine apply_preconditioner(solver, r, z, error)
  class(thalweg_solver), intent(in) :: solver
  real(dp), intent(in), contiguous, target :: r(:)
  real(dp), intent(inout), contiguous, target :: z(:)
  type(thalweg_error), intent(out) :: error
  call check_length("r", size(r, kind=long), solver%rows, error)
  call check_length("z", size(z, kind=long), solver%rows, error)
  if (error%code /= 0) return
  call take(c_solver_apply_preconditioner(solver%handle, address_of(r), address_of(z)), error)
end subroutine

subroutine update_solver(solver, matrix, error)
  class(thalweg_solver), intent(in) :: solver
  type(thalweg_matrix), intent(in) :: matrix
  type(thalweg_error), intent(out) :: error
  integer(c_int), parameter :: reuse_analysis = 1
  call take(c_solver_update(solver%handle, matrix%handle, reuse_analysis), error)
end subroutine

subroutine destroy_solver(solver)
  class(thalweg_solver), intent(inout) :: solver
  call c_solver_destroy(solver%handle)
  solver%handle = c_null_ptr
end subroutine

!> With the option intercept, x has one item more than the matrix has columns.
subroutine thalweg_lstsq(matrix, b, x, outcome, error, options, weights)
  type(thalweg_matrix), intent(in) :: matrix
  real(dp), intent(in), contiguous, target :: b(:)
  real(dp), intent(inout), contiguous, target :: x(:)
  type(thalweg_result), intent(out) :: outcome
  type(thalweg_error), intent(out) :: error
  type(thalweg_options), intent(in), optional :: options
  real(dp), intent(in), contiguous, target, optional :: weights(:)
  type(c_ptr) :: handle
  call check_length("b", size(b, kind=long), matrix%rows(), error)
  if (present(weights)) call check_length("weights", size(weights, kind=long), matrix%rows(), error)
  if (error%code /= 0) return
  call take(c_lstsq_part(matrix%handle, address_of(b), address_of(weights), size(x, kind=long), &
                         address_of(x), handle_of(options), handle), error)
  call take_result(handle, size(x, kind=long), outcome, error)
end subroutine

subroutine check_bounds(lower, upper, unknowns, error)
  real(dp), intent(in), optional :: lower(:), upper(:)
  integer(long), intent(in) :: unknowns
  type(thalweg_error), intent(inout) :: error
  if (present(lower)) call check_length("lower", size(lower, kind=long), unknowns, error)
  if (present(upper)) call check_length("upper", size(upper, kind=long), unknowns, error)
end subroutine

integer(c_int) function call_objective(user, x, f, gradient) bind(c, name="")
  type(c_ptr), value :: user, x, gradient
  real(dp), intent(out) :: f
  type(callers), pointer :: own
  real(dp), pointer :: point(:), slopes(:)
  real(dp), allocatable :: unwanted(:)
  call c_f_pointer(user, own)
  call c_f_pointer(x, point, [own%unknowns])
  if (c_associated(gradient)) then
    call c_f_pointer(gradient, slopes, [own%unknowns])
    call own%objective(point, f, slopes)
  else
    allocate (unwanted(own%unknowns))
    call own%objective(point, f, unwanted)
  end if
  call_objective = 0
end function

subroutine thalweg_minimize(objective, x, outcome, error, options, lower, upper)
  procedure(thalweg_objective) :: objective
  real(dp), intent(inout), contiguous, target :: x(:)
  type(thalweg_result), intent(out) :: outcome
  type(thalweg_error), intent(out) :: error
  type(thalweg_options), intent(in), optional :: options
  real(dp), intent(in), contiguous, target, optional :: lower(:), upper(:)
  type(callers), target :: own
  type(c_ptr) :: handle
  own%objective => objective
  own%unknowns = size(x, kind=long)
  call check_bounds(lower, upper, own%unknowns, error)
  if (error%code /= 0) return
  call take(c_minimize(own%unknowns, c_funloc(call_objective), 1, c_loc(own), address_of(lower), &
                       address_of(upper), address_of(x), handle_of(options), handle), error)
  call take_result(handle, 0_long, outcome, error)
end subroutine

integer(c_int) function call_residuals(user, x, values) bind(c, name="")
  type(c_ptr), value :: user, x, values
  type(callers), pointer :: own
  real(dp), pointer :: point(:), residuals(:)
  call c_f_pointer(user, own)
  call c_f_pointer(x, point, [own%unknowns])
  call c_f_pointer(values, residuals, [own%rows])
  call own%residuals(point, residuals)
  call_residuals = 0
end function

!> There are `rows` residuals. Finite differences give their Jacobian.
subroutine fit_function(residuals, rows, x, outcome, error, options, lower, upper)
  procedure(thalweg_function) :: residuals
  integer, intent(in) :: rows
  real(dp), intent(inout), contiguous, target :: x(:)
  type(thalweg_result), intent(out) :: outcome
  type(thalweg_error), intent(out) :: error
  type(thalweg_options), intent(in), optional :: options
  real(dp), intent(in), contiguous, target, optional :: lower(:), upper(:)
  type(callers), target :: own
  type(c_ptr) :: handle
  own%residuals => residuals
  own%unknowns = size(x, kind=long)
  own%rows = rows
  call check_bounds(lower, upper, own%unknowns, error)
  if (error%code /= 0) return
  call take(c_fit(own%rows, own%unknowns, c_funloc(call_residuals), c_null_funptr, c_loc(own), &
                  address_of(lower), address_of(upper), address_of(x), handle_of(options), &
                  handle), error)
  call take_result(handle, own%unknowns, outcome, error)
end subroutine

subroutine fit_model(model, x, outcome, error, options, lower, upper)
  type(thalweg_model), intent(in) :: model
  real(dp), intent(inout), contiguous, target :: x(:)
  type(thalweg_result), intent(out) :: outcome
  type(thalweg_error), intent(out) :: error
  type(thalweg_options), intent(in), optional :: options
  real(dp), intent(in), contiguous, target, optional :: lower(:), upper(:)
  type(c_ptr) :: handle
  call check_length("x", size(x, kind=long), model%parameters, error)
  call check_bounds(lower, upper, model%parameters, error)
  if (error%code /= 0) return
  call take(c_fit_model(model%handle, address_of(lower), address_of(upper), address_of(x), &
                        handle_of(options), handle), error)
  call take_result(handle, model%parameters, outcome, error)
end subroutine

!> Member k has the model's rows from first_rows(k) to first_rows(k + 1) - 1.
subroutine thalweg_fit_batch(model, first_rows, x, outcome, error, options, lower, upper)
  type(thalweg_model), intent(in) :: model
  integer, intent(in) :: first_rows(:)
  real(dp), intent(inout), contiguous, target :: x(:, :)
  type(thalweg_result), intent(out) :: outcome
  type(thalweg_error), intent(out) :: error
  type(thalweg_options), intent(in), optional :: options
  real(dp), intent(in), contiguous, target, optional :: lower(:), upper(:)
  integer(long), allocatable, target :: offsets(:)
  type(c_ptr) :: handle
  call check_length("a column of x", size(x, 1, long), model%parameters, error)
  call check_length("first_rows", size(first_rows, kind=long), size(x, 2, long) + 1, error)
  call check_bounds(lower, upper, model%parameters, error)
  if (error%code /= 0) return
  allocate (offsets, source=first_rows - 1_long)
  call take(c_fit_batch(model%handle, size(x, 2, long), c_loc(offsets), address_of(lower), &
                        address_of(upper), address_of(x), handle_of(options), handle), error)
  call take_result(handle, size(x, kind=long), outcome, error)
end subroutine

!> Calls one of the C API's three batches of linear problems.
subroutine run_batch(run, matrix, members, b, x, outcome, error, options)
  procedure(c_solve_many) :: run
  type(thalweg_matrix), intent(in) :: matrix
  integer(long), intent(in) :: members
  real(dp), intent(in), contiguous, target :: b(:, :)
  real(dp), intent(inout), contiguous, target :: x(:, :)
  type(thalweg_result), intent(inout) :: outcome
  type(thalweg_error), intent(out) :: error
  type(thalweg_options), intent(in), optional :: options
  type(c_ptr) :: handle
  call check_length("a column of b", size(b, 1, long), matrix%rows(), error)
  call check_length("a column of x", size(x, 1, long), matrix%columns(), error)
  call check_length("a row of b", size(b, 2, long), members, error)
  call check_length("a row of x", size(x, 2, long), members, error)
  if (error%code /= 0) return
  call take(run(matrix%handle, members, address_of(b), address_of(x), handle_of(options), handle), &
            error)
  call take_result(handle, 0_long, outcome, error)
end subroutine

subroutine thalweg_solve_many(matrix, b, x, outcome, error, options)
  type(thalweg_matrix), intent(in) :: matrix
  real(dp), intent(in), contiguous :: b(:, :)
  real(dp), intent(inout), contiguous :: x(:, :)
  type(thalweg_result), intent(out) :: outcome
  type(thalweg_error), intent(out) :: error
  type(thalweg_options), intent(in), optional :: options
  call run_batch(c_solve_many, matrix, size(x, 2, long), b, x, outcome, error, options)
end subroutine

subroutine run_stack(run, matrices, b, x, outcome, error, options)
  procedure(c_solve_many) :: run
  real(dp), intent(in), contiguous, target :: matrices(:, :, :)
  real(dp), intent(in), contiguous :: b(:, :)
  real(dp), intent(inout), contiguous :: x(:, :)
  type(thalweg_result), intent(inout) :: outcome
  type(thalweg_error), intent(out) :: error
  type(thalweg_options), intent(in), optional :: options
  type(thalweg_matrix) :: first
  call take(c_matrix_dense(size(matrices, 1, long), size(matrices, 2, long), address_of(matrices), &
                           0_long, flag_column_major, first%handle), error)
  if (error%code /= 0) return
  call run_batch(run, first, size(matrices, 3, long), b, x, outcome, error, options)
  call first%destroy()
end subroutine

subroutine thalweg_solve_batch(matrices, b, x, outcome, error, options)
  real(dp), intent(in), contiguous :: matrices(:, :, :), b(:, :)
  real(dp), intent(inout), contiguous :: x(:, :)
  type(thalweg_result), intent(out) :: outcome
  type(thalweg_error), intent(out) :: error
  type(thalweg_options), intent(in), optional :: options
  call run_stack(c_solve_batch, matrices, b, x, outcome, error, options)
end subroutine

subroutine thalweg_lstsq_batch(matrices, b, x, outcome, error, options)
  real(dp), intent(in), contiguous :: matrices(:, :, :), b(:, :)
  real(dp), intent(inout), contiguous :: x(:, :)
  type(thalweg_result), intent(out) :: outcome
  type(thalweg_error), intent(out) :: error
  type(thalweg_options), intent(in), optional :: options
  call run_stack(c_lstsq_batch, matrices, b, x, outcome, error, options)
end subroutine

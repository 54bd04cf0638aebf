! The C API as Fortran sees it, and the passing of text. Programs use the module thalweg instead.
module thalweg_c
  use, intrinsic :: iso_c_binding
  implicit none

  integer(c_int), parameter :: flag_index_64 = 2, flag_from_one = 4, flag_lower = 8, &
                               flag_upper = 16, flag_column_major = 32

  interface
    type(c_ptr) function c_last_error() bind(c, name="thalweg_last_error")
      import
    end function

    integer(c_int) function c_options_create(options) bind(c, name="thalweg_options_create")
      import
      type(c_ptr), intent(out) :: options
    end function

    subroutine c_options_destroy(options) bind(c, name="thalweg_options_destroy")
      import
      type(c_ptr), value :: options
    end subroutine

    integer(c_int) function c_options_set(options, name, setting) &
        bind(c, name="thalweg_options_set")
      import
      type(c_ptr), value :: options
      character(kind=c_char), intent(in) :: name(*), setting(*)
    end function

    integer(c_int) function c_options_set_number(options, name, setting) &
        bind(c, name="thalweg_options_set_number")
      import
      type(c_ptr), value :: options
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), value :: setting
    end function

    integer(c_int) function c_options_set_communicator(options, handle) &
        bind(c, name="thalweg_options_set_communicator")
      import
      type(c_ptr), value :: options
      integer(c_int), value :: handle
    end function

    integer(c_int) function c_options_set_null_space(options, basis) &
        bind(c, name="thalweg_options_set_null_space")
      import
      type(c_ptr), value :: options, basis
    end function

    integer(c_int) function c_options_set_near_null_space(options, vectors) &
        bind(c, name="thalweg_options_set_near_null_space")
      import
      type(c_ptr), value :: options, vectors
    end function

    integer(c_int) function c_options_set_coordinates(options, coordinates) &
        bind(c, name="thalweg_options_set_coordinates")
      import
      type(c_ptr), value :: options, coordinates
    end function

    integer(c_int) function c_options_set_components(options, number, components) &
        bind(c, name="thalweg_options_set_components")
      import
      type(c_ptr), value :: options
      integer(c_int64_t), value :: number
      integer(c_int), intent(in) :: components(*)
    end function

    integer(c_int) function c_matrix_csr(rows, columns, entries, row_offsets, column_indices, &
        values, flags, matrix) bind(c, name="thalweg_matrix_csr")
      import
      integer(c_int64_t), value :: rows, columns, entries
      type(c_ptr), value :: row_offsets, column_indices, values
      integer(c_int), value :: flags
      type(c_ptr), intent(out) :: matrix
    end function

    integer(c_int) function c_matrix_coo(rows, columns, entries, row_indices, column_indices, &
        values, flags, matrix) bind(c, name="thalweg_matrix_coo")
      import
      integer(c_int64_t), value :: rows, columns, entries
      type(c_ptr), value :: row_indices, column_indices, values
      integer(c_int), value :: flags
      type(c_ptr), intent(out) :: matrix
    end function

    integer(c_int) function c_matrix_dense(rows, columns, values, leading_dimension, flags, &
        matrix) bind(c, name="thalweg_matrix_dense")
      import
      integer(c_int64_t), value :: rows, columns, leading_dimension
      type(c_ptr), value :: values
      integer(c_int), value :: flags
      type(c_ptr), intent(out) :: matrix
    end function

    integer(c_int) function c_matrix_read(path, matrix) bind(c, name="thalweg_matrix_read")
      import
      character(kind=c_char), intent(in) :: path(*)
      type(c_ptr), intent(out) :: matrix
    end function

    integer(c_int) function c_matrix_generate(specification, matrix) &
        bind(c, name="thalweg_matrix_generate")
      import
      character(kind=c_char), intent(in) :: specification(*)
      type(c_ptr), intent(out) :: matrix
    end function

    integer(c_int) function c_matrix_rigid_body_modes(coordinates, rows, components, matrix) &
        bind(c, name="thalweg_matrix_rigid_body_modes")
      import
      type(c_ptr), value :: coordinates
      integer(c_int64_t), value :: rows
      integer(c_int), intent(in), optional :: components(*)
      type(c_ptr), intent(out) :: matrix
    end function

    integer(c_int64_t) function c_matrix_rows(matrix) bind(c, name="thalweg_matrix_rows")
      import
      type(c_ptr), value :: matrix
    end function

    integer(c_int64_t) function c_matrix_columns(matrix) &
        bind(c, name="thalweg_matrix_columns")
      import
      type(c_ptr), value :: matrix
    end function

    subroutine c_matrix_destroy(matrix) bind(c, name="thalweg_matrix_destroy")
      import
      type(c_ptr), value :: matrix
    end subroutine

    integer(c_int) function c_solve(matrix, b, x, options, outcome) &
        bind(c, name="thalweg_solve")
      import
      type(c_ptr), value :: matrix, b, x, options
      type(c_ptr), intent(out) :: outcome
    end function

    integer(c_int) function c_lstsq_part(matrix, b, weights, length, x, options, outcome) &
        bind(c, name="thalweg_lstsq_part")
      import
      type(c_ptr), value :: matrix, b, weights, x, options
      integer(c_int64_t), value :: length
      type(c_ptr), intent(out) :: outcome
    end function

    integer(c_int) function c_solver_create(matrix, preconditioner, options, solver) &
        bind(c, name="thalweg_solver_create")
      import
      type(c_ptr), value :: matrix, preconditioner, options
      type(c_ptr), intent(out) :: solver
    end function

    integer(c_int) function c_solver_solve(solver, b, x, outcome) &
        bind(c, name="thalweg_solver_solve")
      import
      type(c_ptr), value :: solver, b, x
      type(c_ptr), intent(out) :: outcome
    end function

    integer(c_int) function c_solver_apply_preconditioner(solver, r, z) &
        bind(c, name="thalweg_solver_apply_preconditioner")
      import
      type(c_ptr), value :: solver, r, z
    end function

    integer(c_int) function c_solver_update(solver, matrix, reuse) &
        bind(c, name="thalweg_solver_update")
      import
      type(c_ptr), value :: solver, matrix
      integer(c_int), value :: reuse
    end function

    subroutine c_solver_destroy(solver) bind(c, name="thalweg_solver_destroy")
      import
      type(c_ptr), value :: solver
    end subroutine

    integer(c_int) function c_minimize(length, objective, gives_gradient, user, lower, upper, &
        x, options, outcome) bind(c, name="thalweg_minimize")
      import
      integer(c_int64_t), value :: length
      type(c_funptr), value :: objective
      integer(c_int), value :: gives_gradient
      type(c_ptr), value :: user, lower, upper, x, options
      type(c_ptr), intent(out) :: outcome
    end function

    integer(c_int) function c_fit(number, length, residuals, jacobian, user, lower, upper, x, &
        options, outcome) bind(c, name="thalweg_fit")
      import
      integer(c_int64_t), value :: number, length
      type(c_funptr), value :: residuals, jacobian
      type(c_ptr), value :: user, lower, upper, x, options
      type(c_ptr), intent(out) :: outcome
    end function

    integer(c_int) function c_model_create(text, parameter_names, column_names, rows, table, &
        model) bind(c, name="thalweg_model_create")
      import
      character(kind=c_char), intent(in) :: text(*), parameter_names(*), column_names(*)
      integer(c_int64_t), value :: rows
      type(c_ptr), value :: table
      type(c_ptr), intent(out) :: model
    end function

    subroutine c_model_destroy(model) bind(c, name="thalweg_model_destroy")
      import
      type(c_ptr), value :: model
    end subroutine

    integer(c_int) function c_fit_model(model, lower, upper, x, options, outcome) &
        bind(c, name="thalweg_fit_model")
      import
      type(c_ptr), value :: model, lower, upper, x, options
      type(c_ptr), intent(out) :: outcome
    end function

    integer(c_int) function c_solve_batch(first, number, b, x, options, outcome) &
        bind(c, name="thalweg_solve_batch")
      import
      type(c_ptr), value :: first, b, x, options
      integer(c_int64_t), value :: number
      type(c_ptr), intent(out) :: outcome
    end function

    integer(c_int) function c_lstsq_batch(first, number, b, x, options, outcome) &
        bind(c, name="thalweg_lstsq_batch")
      import
      type(c_ptr), value :: first, b, x, options
      integer(c_int64_t), value :: number
      type(c_ptr), intent(out) :: outcome
    end function

    integer(c_int) function c_solve_many(matrix, number, b, x, options, outcome) &
        bind(c, name="thalweg_solve_many")
      import
      type(c_ptr), value :: matrix, b, x, options
      integer(c_int64_t), value :: number
      type(c_ptr), intent(out) :: outcome
    end function

    integer(c_int) function c_fit_batch(model, number, offsets, lower, upper, x, options, &
        outcome) bind(c, name="thalweg_fit_batch")
      import
      type(c_ptr), value :: model, offsets, lower, upper, x, options
      integer(c_int64_t), value :: number
      type(c_ptr), intent(out) :: outcome
    end function

    integer(c_int) function c_result_converged(outcome) &
        bind(c, name="thalweg_result_converged")
      import
      type(c_ptr), value :: outcome
    end function

    type(c_ptr) function c_result_text(outcome, name) bind(c, name="thalweg_result_text")
      import
      type(c_ptr), value :: outcome
      character(kind=c_char), intent(in) :: name(*)
    end function

    real(c_double) function c_result_number(outcome, name) &
        bind(c, name="thalweg_result_number")
      import
      type(c_ptr), value :: outcome
      character(kind=c_char), intent(in) :: name(*)
    end function

    real(c_double) function c_result_standard_error(outcome, k) &
        bind(c, name="thalweg_result_standard_error")
      import
      type(c_ptr), value :: outcome
      integer(c_int64_t), value :: k
    end function

    integer(c_int64_t) function c_result_members(outcome) &
        bind(c, name="thalweg_result_members")
      import
      type(c_ptr), value :: outcome
    end function

    integer(c_int) function c_result_member(outcome, k, member) &
        bind(c, name="thalweg_result_member")
      import
      type(c_ptr), value :: outcome
      integer(c_int64_t), value :: k
      type(c_ptr), intent(out) :: member
    end function

    subroutine c_result_destroy(outcome) bind(c, name="thalweg_result_destroy")
      import
      type(c_ptr), value :: outcome
    end subroutine

    integer(c_size_t) function c_strlen(text) bind(c, name="strlen")
      import
      type(c_ptr), value :: text
    end function
  end interface

contains

  pure function to_c(text)
    character(*), intent(in) :: text
    character(len_trim(text) + 1, kind=c_char) :: to_c
    to_c = trim(text)//c_null_char
  end function

  subroutine copy_from_c(address, text)
    type(c_ptr), intent(in) :: address
    character(:), allocatable, intent(out) :: text
    character(kind=c_char), pointer :: letters(:)
    integer :: k
    call c_f_pointer(address, letters, [c_strlen(address)])
    allocate (character(size(letters)) :: text)
    do k = 1, size(letters)
      text(k:k) = letters(k)
    end do
  end subroutine

  !> Null if the array is absent or empty.
  type(c_ptr) function address_of(items)
    real(c_double), intent(in), optional, contiguous, target :: items(..)
    address_of = c_null_ptr
    if (present(items)) then
      if (size(items) > 0) address_of = c_loc(items)
    end if
  end function
end module

! The part of the module thalweg that makes options, matrices, models and results.

subroutine take(code, error)
  integer(c_int), intent(in) :: code
  type(thalweg_error), intent(out) :: error
  error%code = code
  error%message = ""
  if (code /= 0) call copy_from_c(c_last_error(), error%message)
end subroutine

!> The C API sees no lengths, so they are checked here. The first complaint stays.
subroutine check_length(name, given, needed, error)
  character(*), intent(in) :: name
  integer(long), intent(in) :: given, needed
  type(thalweg_error), intent(inout) :: error
  character(200) :: text
  if (given == needed .or. error%code /= 0) return
  write (text, "(a, ' has ', i0, ' items, but needs ', i0)") name, given, needed
  error = thalweg_error(invalid_input, trim(text))
end subroutine

integer(c_int) function flags_for(triangle, error) result(flags)
  character(*), intent(in), optional :: triangle
  type(thalweg_error), intent(inout) :: error
  flags = flag_from_one
  if (.not. present(triangle)) return
  select case (triangle)
  case ("lower")
    flags = flags + flag_lower
  case ("upper")
    flags = flags + flag_upper
  case default
    error = thalweg_error(invalid_input, "the triangle must be lower or upper, not "//triangle)
  end select
end function

type(c_ptr) function handle_of(options)
  type(thalweg_options), intent(in), optional :: options
  handle_of = c_null_ptr
  if (present(options)) handle_of = options%handle
end function

subroutine read_member(handle, member)
  type(c_ptr), intent(in) :: handle
  type(thalweg_member), intent(out) :: member
  member%converged = c_result_converged(handle) /= 0
  call copy_from_c(c_result_text(handle, to_c("status")), member%status)
  call copy_from_c(c_result_text(handle, to_c("message")), member%message)
  member%iterations = nint(c_result_number(handle, to_c("iterations")), long)
  member%objective = c_result_number(handle, to_c("objective"))
  member%gradient_norm = c_result_number(handle, to_c("gradient_norm"))
  member%residual_norm = c_result_number(handle, to_c("residual_norm"))
  member%relative_residual = c_result_number(handle, to_c("relative_residual"))
  call copy_from_c(c_result_text(handle, to_c("warning")), member%warning)
  call copy_from_c(c_result_text(handle, to_c("notes")), member%notes)
  member%error_estimate = c_result_number(handle, to_c("error_estimate"))
  member%backward_error = c_result_number(handle, to_c("backward_error"))
  member%inconsistency = c_result_number(handle, to_c("inconsistency"))
end subroutine

subroutine read_statistics(handle, statistics)
  type(c_ptr), intent(in) :: handle
  type(thalweg_preconditioner_statistics), allocatable, intent(out) :: statistics
  type(c_ptr) :: text
  text = c_result_text(handle, to_c("preconditioner_precision"))
  if (.not. c_associated(text)) return
  allocate (statistics)
  call copy_from_c(text, statistics%precision)
  statistics%levels = nint(c_result_number(handle, to_c("preconditioner_levels")), long)
  statistics%block_size = nint(c_result_number(handle, to_c("preconditioner_block_size")), long)
  statistics%repairs = nint(c_result_number(handle, to_c("preconditioner_repairs")), long)
  statistics%rank = nint(c_result_number(handle, to_c("preconditioner_rank")), long)
  statistics%operator_complexity = &
    c_result_number(handle, to_c("preconditioner_operator_complexity"))
  statistics%grid_complexity = c_result_number(handle, to_c("preconditioner_grid_complexity"))
  statistics%fill = c_result_number(handle, to_c("preconditioner_fill"))
  statistics%reused_analysis = c_result_number(handle, to_c("preconditioner_reused_analysis")) > 0
  statistics%is_stale = c_result_number(handle, to_c("preconditioner_is_stale")) > 0
end subroutine

!> Copies a result of the C API, with `errors` standard errors, and destroys it.
subroutine take_result(handle, errors, outcome, error)
  type(c_ptr), intent(in) :: handle
  integer(long), intent(in) :: errors
  type(thalweg_result), intent(inout) :: outcome
  type(thalweg_error), intent(inout) :: error
  type(c_ptr) :: member
  integer(long) :: k
  if (error%code /= 0) return
  call read_member(handle, outcome%thalweg_member)
  call read_statistics(handle, outcome%preconditioner_statistics)
  outcome%standard_errors = [(c_result_standard_error(handle, k), k=0, errors - 1)]
  allocate (outcome%members(c_result_members(handle)))
  do k = 1, size(outcome%members, kind=long)
    call take(c_result_member(handle, k - 1, member), error)
    if (error%code /= 0) exit
    call read_member(member, outcome%members(k))
    call c_result_destroy(member)
  end do
  call c_result_destroy(handle)
end subroutine

subroutine open_options(options, error)
  class(thalweg_options), intent(inout) :: options
  type(thalweg_error), intent(out) :: error
  if (.not. c_associated(options%handle)) call take(c_options_create(options%handle), error)
end subroutine

subroutine set_text(options, name, setting, error)
  class(thalweg_options), intent(inout) :: options
  character(*), intent(in) :: name, setting
  type(thalweg_error), intent(out) :: error
  call open_options(options, error)
  if (error%code == 0) call take(c_options_set(options%handle, to_c(name), to_c(setting)), error)
end subroutine

subroutine set_real(options, name, setting, error)
  class(thalweg_options), intent(inout) :: options
  character(*), intent(in) :: name
  real(dp), intent(in) :: setting
  type(thalweg_error), intent(out) :: error
  call open_options(options, error)
  if (error%code == 0) call take(c_options_set_number(options%handle, to_c(name), setting), error)
end subroutine

subroutine set_integer(options, name, setting, error)
  class(thalweg_options), intent(inout) :: options
  character(*), intent(in) :: name
  integer, intent(in) :: setting
  type(thalweg_error), intent(out) :: error
  call options%set_real(name, real(setting, dp), error)
end subroutine

!> Takes an integer communicator of `use mpi`, or the MPI_VAL of one of `use mpi_f08`.
subroutine set_communicator(options, communicator, error)
  class(thalweg_options), intent(inout) :: options
  integer, intent(in) :: communicator
  type(thalweg_error), intent(out) :: error
  call open_options(options, error)
  if (error%code == 0) call take(c_options_set_communicator(options%handle, communicator), error)
end subroutine

!> The arrays of the basis must outlive the options, and any solver made with them.
subroutine set_null_space(options, basis, error)
  class(thalweg_options), intent(inout) :: options
  type(thalweg_matrix), intent(in) :: basis
  type(thalweg_error), intent(out) :: error
  call open_options(options, error)
  if (error%code == 0) call take(c_options_set_null_space(options%handle, basis%handle), error)
end subroutine

!> The vectors are columns. Their arrays must live as long as those of a null space.
subroutine set_near_null_space(options, vectors, error)
  class(thalweg_options), intent(inout) :: options
  type(thalweg_matrix), intent(in) :: vectors
  type(thalweg_error), intent(out) :: error
  call open_options(options, error)
  if (error%code /= 0) return
  call take(c_options_set_near_null_space(options%handle, vectors%handle), error)
end subroutine

!> The matrix has 2 or 3 columns, and a row for each node or for each unknown. Its arrays must live
!> as long as those of a null space.
subroutine set_coordinates(options, coordinates, error)
  class(thalweg_options), intent(inout) :: options
  type(thalweg_matrix), intent(in) :: coordinates
  type(thalweg_error), intent(out) :: error
  call open_options(options, error)
  if (error%code /= 0) return
  call take(c_options_set_coordinates(options%handle, coordinates%handle), error)
end subroutine

!> Turns components that count from 1 into the C API's, which count from 0.
subroutine count_from_zero(components, from_zero, error)
  integer, intent(in) :: components(:)
  integer(c_int), allocatable, intent(out) :: from_zero(:)
  type(thalweg_error), intent(out) :: error
  character(200) :: text
  integer(long) :: k
  k = findloc(components < 1, .true., 1, kind=long)
  if (k == 0) then
    allocate (from_zero, source=int(components - 1, c_int))
  else
    write (text, "('components(', i0, ') is ', i0, ', but components count from 1')") &
      k, components(k)
    error = thalweg_error(invalid_input, trim(text))
  end if
end subroutine

!> Copies the component of each unknown, counted from 1. An empty array leaves them to be inferred.
subroutine set_components(options, components, error)
  class(thalweg_options), intent(inout) :: options
  integer, intent(in) :: components(:)
  type(thalweg_error), intent(out) :: error
  integer(c_int), allocatable :: from_zero(:)
  call count_from_zero(components, from_zero, error)
  if (error%code == 0) call open_options(options, error)
  if (error%code /= 0) return
  call take(c_options_set_components(options%handle, size(from_zero, kind=long), from_zero), error)
end subroutine

subroutine destroy_options(options)
  class(thalweg_options), intent(inout) :: options
  call c_options_destroy(options%handle)
  options%handle = c_null_ptr
end subroutine

subroutine csr_32(matrix, columns, row_offsets, column_indices, values, error, triangle)
  type(thalweg_matrix), intent(out) :: matrix
  integer(c_int32_t), intent(in) :: columns
  integer(c_int32_t), pointer, contiguous, intent(in) :: row_offsets(:), column_indices(:)
  real(dp), pointer, contiguous, intent(in) :: values(:)
  type(thalweg_error), intent(out) :: error
  character(*), intent(in), optional :: triangle
  integer(c_int) :: flags
  flags = flags_for(triangle, error)
  call check_length("column_indices", size(column_indices, kind=long), size(values, kind=long), &
                    error)
  if (error%code /= 0) return
  call take(c_matrix_csr(size(row_offsets, kind=long) - 1, int(columns, long), &
                         size(values, kind=long), c_loc(row_offsets), c_loc(column_indices), &
                         address_of(values), flags, matrix%handle), error)
end subroutine

subroutine csr_64(matrix, columns, row_offsets, column_indices, values, error, triangle)
  type(thalweg_matrix), intent(out) :: matrix
  integer(long), intent(in) :: columns
  integer(long), pointer, contiguous, intent(in) :: row_offsets(:), column_indices(:)
  real(dp), pointer, contiguous, intent(in) :: values(:)
  type(thalweg_error), intent(out) :: error
  character(*), intent(in), optional :: triangle
  integer(c_int) :: flags
  flags = flags_for(triangle, error) + flag_index_64
  call check_length("column_indices", size(column_indices, kind=long), size(values, kind=long), &
                    error)
  if (error%code /= 0) return
  call take(c_matrix_csr(size(row_offsets, kind=long) - 1, columns, size(values, kind=long), &
                         c_loc(row_offsets), c_loc(column_indices), address_of(values), flags, &
                         matrix%handle), error)
end subroutine

subroutine thalweg_coo(matrix, rows, columns, row_indices, column_indices, values, error, triangle)
  type(thalweg_matrix), intent(out) :: matrix
  integer(c_int32_t), intent(in) :: rows, columns
  integer(c_int32_t), pointer, contiguous, intent(in) :: row_indices(:), column_indices(:)
  real(dp), pointer, contiguous, intent(in) :: values(:)
  type(thalweg_error), intent(out) :: error
  character(*), intent(in), optional :: triangle
  integer(c_int) :: flags
  integer(long) :: entries
  flags = flags_for(triangle, error)
  entries = size(values, kind=long)
  call check_length("row_indices", size(row_indices, kind=long), entries, error)
  call check_length("column_indices", size(column_indices, kind=long), entries, error)
  if (error%code /= 0) return
  call take(c_matrix_coo(int(rows, long), int(columns, long), entries, c_loc(row_indices), &
                         c_loc(column_indices), address_of(values), flags, matrix%handle), error)
end subroutine

subroutine thalweg_dense(matrix, values, error, triangle)
  type(thalweg_matrix), intent(out) :: matrix
  real(dp), pointer, contiguous, intent(in) :: values(:, :)
  type(thalweg_error), intent(out) :: error
  character(*), intent(in), optional :: triangle
  integer(c_int) :: flags
  flags = flags_for(triangle, error) + flag_column_major
  if (error%code /= 0) return
  call take(c_matrix_dense(size(values, 1, long), size(values, 2, long), address_of(values), &
                           0_long, flags, matrix%handle), error)
end subroutine

subroutine thalweg_read(matrix, path, error)
  type(thalweg_matrix), intent(out) :: matrix
  character(*), intent(in) :: path
  type(thalweg_error), intent(out) :: error
  call take(c_matrix_read(to_c(path), matrix%handle), error)
end subroutine

subroutine thalweg_generate(matrix, specification, error)
  type(thalweg_matrix), intent(out) :: matrix
  character(*), intent(in) :: specification
  type(thalweg_error), intent(out) :: error
  call take(c_matrix_generate(to_c(specification), matrix%handle), error)
end subroutine

!> The coordinates have a row for each node, whose unknowns are consecutive. There are `rows`
!> unknowns in all.
subroutine modes_of_nodes(modes, coordinates, rows, error)
  type(thalweg_matrix), intent(out) :: modes
  type(thalweg_matrix), intent(in) :: coordinates
  integer, intent(in) :: rows
  type(thalweg_error), intent(out) :: error
  call take(c_matrix_rigid_body_modes(coordinates%handle, int(rows, long), matrix=modes%handle), &
            error)
end subroutine

!> The coordinates have a row for each unknown, and the components count from 1.
subroutine modes_of_unknowns(modes, coordinates, components, error)
  type(thalweg_matrix), intent(out) :: modes
  type(thalweg_matrix), intent(in) :: coordinates
  integer, intent(in) :: components(:)
  type(thalweg_error), intent(out) :: error
  integer(c_int), allocatable :: from_zero(:)
  call count_from_zero(components, from_zero, error)
  if (error%code /= 0) return
  call take(c_matrix_rigid_body_modes(coordinates%handle, size(from_zero, kind=long), from_zero, &
                                      modes%handle), error)
end subroutine

integer(long) function rows_of(matrix)
  class(thalweg_matrix), intent(in) :: matrix
  rows_of = c_matrix_rows(matrix%handle)
end function

integer(long) function columns_of(matrix)
  class(thalweg_matrix), intent(in) :: matrix
  columns_of = c_matrix_columns(matrix%handle)
end function

subroutine destroy_matrix(matrix)
  class(thalweg_matrix), intent(inout) :: matrix
  call c_matrix_destroy(matrix%handle)
  matrix%handle = c_null_ptr
end subroutine

!> `table` has a column for each of `column_names`.
subroutine create_model(model, text, parameter_names, column_names, table, error)
  class(thalweg_model), intent(out) :: model
  character(*), intent(in) :: text, parameter_names(:), column_names(:)
  real(dp), intent(in), contiguous, target :: table(:, :)
  type(thalweg_error), intent(out) :: error
  call check_length("column_names", size(column_names, kind=long), size(table, 2, long), error)
  if (error%code /= 0) return
  model%parameters = size(parameter_names)
  call take(c_model_create(to_c(text), to_c(listed(parameter_names)), to_c(listed(column_names)), &
                           size(table, 1, long), address_of(table), model%handle), error)
  if (error%code /= 0) model%parameters = 0
end subroutine

pure function listed(names)
  character(*), intent(in) :: names(:)
  character((len(names) + 1)*size(names)) :: listed
  integer :: k, i
  do k = 1, size(names)
    listed((k - 1)*(len(names) + 1) + 1:) = adjustl(names(k))
    ! A blank or a comma within a name would make two of it.
    do i = (k - 1)*(len(names) + 1) + 1, len_trim(listed)
      if (scan(listed(i:i), " ,") > 0) listed(i:i) = "_"
    end do
  end do
end function

subroutine destroy_model(model)
  class(thalweg_model), intent(inout) :: model
  call c_model_destroy(model%handle)
  model%handle = c_null_ptr
end subroutine

! Solves a tridiagonal system from Fortran, with indices from 1.
program first_solve
  use, intrinsic :: iso_fortran_env, only: real64
  use thalweg
  implicit none

  integer, target :: offsets(4) = [1, 3, 6, 8], columns(7) = [1, 2, 1, 2, 3, 2, 3]
  real(real64), target :: values(7) = [4, 1, 1, 3, 1, 1, 2]
  real(real64) :: b(3) = [6, 10, 8], x(3) = 0
  type(thalweg_matrix) :: matrix
  type(thalweg_result) :: outcome
  type(thalweg_error) :: error

  call thalweg_csr(matrix, 3, offsets, columns, values, error)
  if (error%code == 0) call thalweg_solve(matrix, b, x, outcome, error)
  call matrix%destroy()
  if (error%code /= 0) error stop error%message
  if (.not. outcome%converged) error stop outcome%message
  print "(a, ': x =', 3f6.2)", outcome%status, x
end program

/* Solves a tridiagonal system from C. */
#include <stdio.h>
#include <thalweg/thalweg.h>

int main(void) {
  const int32_t offsets[] = {0, 2, 5, 7};
  const int32_t columns[] = {0, 1, 0, 1, 2, 1, 2};
  const double values[] = {4, 1, 1, 3, 1, 1, 2};
  const double b[] = {6, 10, 8};
  double x[] = {0, 0, 0};

  thalweg_matrix* matrix = NULL;
  thalweg_options* options = NULL;
  thalweg_result* result = NULL;
  if (thalweg_matrix_csr(3, 3, 7, offsets, columns, values, 0, &matrix) != THALWEG_OK ||
      thalweg_options_create(&options) != THALWEG_OK ||
      thalweg_options_set_number(options, "rtol", 1e-10) != THALWEG_OK ||
      thalweg_solve(matrix, b, x, options, &result) != THALWEG_OK) {
    printf("error: %s\n", thalweg_last_error());
  } else {
    printf("%s: x = (%g, %g, %g)\n", thalweg_result_text(result, "status"), x[0], x[1], x[2]);
  }

  const int converged = thalweg_result_converged(result);
  thalweg_result_destroy(result);
  thalweg_options_destroy(options);
  thalweg_matrix_destroy(matrix);
  return converged ? 0 : 1;
}

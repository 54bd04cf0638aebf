/* The C API as it was released. The arguments are a device, and the file of the small system. */
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <thalweg/thalweg.h>

static int failures = 0;

static void check(int holds, const char* what, int line) {
  if (!holds) {
    printf("line %d: %s does not hold. The last error was: %s\n", line, what, thalweg_last_error());
    ++failures;
  }
}

#define CHECK(condition) check(condition, #condition, __LINE__)
#define SUCCEEDS(call) CHECK((call) == THALWEG_OK)

/* They name the device, and nothing else. */
static thalweg_options* here = NULL;

/* For this matrix and b, x is (1, 2, 3). */
static const double small_a[] = {4, 1, 0, 1, 3, 1, 0, 1, 2};
static const double small_b[] = {6, 10, 8};

static int near(double given, double expected) { return fabs(given - expected) < 1e-5; }

static int has_text(const thalweg_result* result, const char* name, const char* expected) {
  const char* const text = thalweg_result_text(result, name);
  return text != NULL && strcmp(text, expected) == 0;
}

static void constants_keep_their_values(void) {
  CHECK(THALWEG_OK == 0 && THALWEG_INVALID_INPUT == 1 && THALWEG_OUT_OF_MEMORY == 2);
  CHECK(THALWEG_DEVICE_ERROR == 3 && THALWEG_RESOURCE_ERROR == 4 && THALWEG_CALLBACK_FAILED == 5);
  const enum thalweg_flag flags[] = {THALWEG_SINGLE,   THALWEG_INDEX_64, THALWEG_FROM_ONE,
                                     THALWEG_LOWER,    THALWEG_UPPER,    THALWEG_COLUMN_MAJOR,
                                     THALWEG_ON_DEVICE};
  for (int k = 0; k < 7; ++k) {
    CHECK((int)flags[k] == 1 << k);
  }
  CHECK(THALWEG_REUSE_NOTHING == 0 && THALWEG_REUSE_ANALYSIS == 1);
  CHECK(THALWEG_REUSE_PRECONDITIONER == 2);
  CHECK(strchr(thalweg_version(), '.') != NULL);
}

static void every_option_is_accepted(void) {
  const char* const texts[][2] = {{"method", "gauss-newton"}, {"step", "strong_wolfe"},
                                  {"preconditioner", "amg"},  {"precision", "mixed"},
                                  {"device", "cuda:1"},       {"devices", "0,cuda:1"},
                                  {"max-iterations", "5"}};
  const char* const numbers[] = {"step_size",
                                 "armijo",
                                 "shrink",
                                 "curvature",
                                 "decay",
                                 "lipschitz",
                                 "strong_convexity",
                                 "block_size",
                                 "float_preconditioner",
                                 "single_reduction",
                                 "normalize",
                                 "pairs",
                                 "batch_size",
                                 "seed",
                                 "rtol",
                                 "atol",
                                 "ftol",
                                 "ftol_relative",
                                 "ftol_guarded",
                                 "xtol",
                                 "xtol_relative",
                                 "xtol_guarded",
                                 "max_iterations",
                                 "max_seconds",
                                 "threads",
                                 "spectrum",
                                 "history",
                                 "intercept",
                                 "ridge",
                                 "l1",
                                 "nonnegative",
                                 "full_rank"};
  thalweg_options* options = NULL;
  SUCCEEDS(thalweg_options_create(&options));
  for (size_t k = 0; k < sizeof texts / sizeof *texts; ++k) {
    SUCCEEDS(thalweg_options_set(options, texts[k][0], texts[k][1]));
  }
  for (size_t k = 0; k < sizeof numbers / sizeof *numbers; ++k) {
    SUCCEEDS(thalweg_options_set(options, numbers[k], "1"));
    SUCCEEDS(thalweg_options_set_number(options, numbers[k], 1));
  }
  SUCCEEDS(thalweg_options_set_communicator(options, 0));
  SUCCEEDS(thalweg_options_set_stream(options, NULL));
  CHECK(thalweg_options_set(options, "no such option", "1") == THALWEG_INVALID_INPUT);
  CHECK(strlen(thalweg_last_error()) > 0);
  thalweg_options_destroy(options);
}

static int multiply(void* user, const void* x, void* y, void* stream) {
  (void)stream;
  const double* const a = user;
  const double* const in = x;
  for (int i = 0; i < 3; ++i) {
    ((double*)y)[i] = a[3 * i] * in[0] + a[3 * i + 1] * in[1] + a[3 * i + 2] * in[2];
  }
  return 0;
}

static void every_form_of_matrix_is_solved(const char* path) {
  const int32_t offsets[] = {0, 1, 3, 5};
  const int32_t columns[] = {0, 0, 1, 1, 2};
  const int64_t wide_rows[] = {1, 1, 2, 2, 3};
  const int64_t wide_columns[] = {1, 2, 2, 3, 3};
  const double triangle[] = {4, 1, 3, 1, 2};
  const double padded[] = {4, 1, 0, 9, 9, 3, 1, 9, 9, 9, 2, 9};
  const double diagonal[] = {4, 3, 2};
  const thalweg_product product = multiply;
  thalweg_matrix* forms[5] = {NULL};
  SUCCEEDS(thalweg_matrix_csr(3, 3, 5, offsets, columns, triangle, THALWEG_LOWER, &forms[0]));
  SUCCEEDS(thalweg_matrix_coo(3, 3, 5, wide_rows, wide_columns, triangle,
                              THALWEG_INDEX_64 | THALWEG_FROM_ONE | THALWEG_UPPER, &forms[1]));
  SUCCEEDS(thalweg_matrix_dense(3, 3, padded, 4, THALWEG_COLUMN_MAJOR | THALWEG_LOWER, &forms[2]));
  SUCCEEDS(thalweg_matrix_operator(3, 3, product, product, diagonal, (void*)small_a, 0, &forms[3]));
  SUCCEEDS(thalweg_matrix_read(path, &forms[4]));
  for (int k = 0; k < 5; ++k) {
    double x[3] = {0};
    SUCCEEDS(thalweg_solve(forms[k], small_b, x, here, NULL));
    CHECK(near(x[0], 1) && near(x[1], 2) && near(x[2], 3));
    thalweg_matrix_destroy(forms[k]);
  }

  const float four = 4;
  float one = 0;
  SUCCEEDS(thalweg_matrix_dense(1, 1, &four, 0, THALWEG_SINGLE, &forms[0]));
  SUCCEEDS(thalweg_solve(forms[0], &four, &one, NULL, NULL));
  CHECK(near(one, 1));
  thalweg_matrix_destroy(forms[0]);
}

static void a_solver_is_updated_and_its_result_has_every_field(void) {
  const double ones[] = {1, 1, 1};
  double x[3] = {0};
  thalweg_matrix* matrix = NULL;
  thalweg_matrix* chain = NULL;
  thalweg_solver* solver = NULL;
  thalweg_result* result = NULL;
  SUCCEEDS(thalweg_matrix_dense(3, 3, small_a, 0, 0, &matrix));
  SUCCEEDS(thalweg_matrix_generate("poisson1d:3", &chain));
  SUCCEEDS(thalweg_solver_create(matrix, matrix, here, &solver));
  for (int reuse = 0; reuse < 3; ++reuse) {
    SUCCEEDS(thalweg_solver_update(solver, chain, (thalweg_reuse)reuse));
  }
  SUCCEEDS(thalweg_solver_solve(solver, ones, x, &result));
  CHECK(near(x[0], 1.5) && near(x[1], 2) && thalweg_result_converged(result));

  const char* const texts[][2] = {{"status", "converged"}, {"stopped_by", "gradient"},
                                  {"warning", ""},         {"method", "cg"},
                                  {"step", "exact"},       {"preconditioner", "custom"},
                                  {"precision", "double"}};
  for (size_t k = 0; k < sizeof texts / sizeof *texts; ++k) {
    check(has_text(result, texts[k][0], texts[k][1]), texts[k][0], __LINE__);
  }
  CHECK(thalweg_result_text(result, "message") && thalweg_result_text(result, "device"));
  const char* const sizes[] = {"iterations",        "gradient_norm",  "residual_norm",
                               "relative_residual", "error_estimate", "condition",
                               "setup_seconds",     "solve_seconds",  "values",
                               "gradients",         "hessians"};
  for (size_t k = 0; k < sizeof sizes / sizeof *sizes; ++k) {
    check(thalweg_result_number(result, sizes[k]) >= 0, sizes[k], __LINE__);
  }
  CHECK(near(thalweg_result_number(result, "objective"), -2.5));
  CHECK(thalweg_result_text(result, "no such field") == NULL);
  CHECK(isnan(thalweg_result_number(result, "no such field")));
  CHECK(thalweg_result_members(result) == 0);
  thalweg_result_destroy(result);
  thalweg_solver_destroy(solver);
  thalweg_matrix_destroy(chain);
  thalweg_matrix_destroy(matrix);
}

/* The best line through these points is 5 - 3 t. The column of t comes first, and then that of y.
 */
static const double points[] = {0, 1, 2, 6, 0, 0};

static void a_line_is_regressed(void) {
  const double weights[] = {2, 2, 2};
  double x[2] = {0};
  thalweg_matrix* matrix = NULL;
  thalweg_options* options = NULL;
  thalweg_result* result = NULL;
  SUCCEEDS(thalweg_matrix_dense(3, 1, points, 0, 0, &matrix));
  SUCCEEDS(thalweg_options_create(&options));
  SUCCEEDS(thalweg_options_set(options, "method", "qr"));
  SUCCEEDS(thalweg_options_set_number(options, "intercept", 1));
  CHECK(thalweg_matrix_rows(matrix) == 3 && thalweg_matrix_columns(matrix) == 1);
  CHECK(thalweg_lstsq_unknowns(matrix, options) == 2);
  SUCCEEDS(thalweg_lstsq(matrix, points + 3, weights, x, options, &result));
  CHECK(near(x[0], -3) && near(x[1], 5) && near(thalweg_result_number(result, "objective"), 6));
  CHECK(thalweg_result_number(result, "rank") == 2);
  CHECK(near(thalweg_result_standard_error(result, 1), sqrt(5)));
  CHECK(isnan(thalweg_result_standard_error(result, 2)));
  thalweg_result_destroy(result);
  thalweg_options_destroy(options);
  thalweg_matrix_destroy(matrix);
}

/* It fails unless it is told where its minimum is. */
static int parabola(void* user, const double* x, double* value, double* gradient) {
  if (user == NULL) {
    return 1;
  }
  const double offset = x[0] - *(double*)user;
  *value = offset * offset;
  if (gradient != NULL) {
    gradient[0] = 2 * offset;
  }
  return 0;
}

static int stop_at_once(void* user, int64_t iteration, double objective, double gradient_norm) {
  *(int*)user = iteration == 1 && near(objective, 2.25) && near(gradient_norm, 3);
  return 1;
}

static void a_function_is_minimized(void) {
  const thalweg_objective objective = parabola;
  const thalweg_progress progress = stop_at_once;
  double centre = 3;
  const double bounds[] = {-1, 2};
  double x = 0;
  SUCCEEDS(thalweg_minimize(1, objective, 0, &centre, NULL, NULL, &x, NULL, NULL));
  CHECK(near(x, 3));
  SUCCEEDS(thalweg_minimize(1, objective, 1, &centre, &bounds[0], &bounds[1], &x, here, NULL));
  CHECK(near(x, 2));
  CHECK(thalweg_minimize(1, objective, 1, NULL, NULL, NULL, &x, NULL, NULL) ==
        THALWEG_CALLBACK_FAILED);

  int saw_the_step = 0;
  thalweg_options* options = NULL;
  thalweg_result* result = NULL;
  SUCCEEDS(thalweg_options_create(&options));
  SUCCEEDS(thalweg_options_set(options, "method", "steepest"));
  SUCCEEDS(thalweg_options_set_number(options, "step_size", 0.25));
  SUCCEEDS(thalweg_options_set_callback(options, progress, &saw_the_step));
  x = 0;
  SUCCEEDS(thalweg_minimize(1, objective, 1, &centre, NULL, NULL, &x, options, &result));
  CHECK(saw_the_step && has_text(result, "status", "stopped") && !thalweg_result_converged(result));
  SUCCEEDS(thalweg_options_set(options, "device", "cuda:999"));
  CHECK(thalweg_minimize(1, objective, 1, &centre, NULL, NULL, &x, options, NULL) ==
        THALWEG_DEVICE_ERROR);
  thalweg_result_destroy(result);
  thalweg_options_destroy(options);
}

static int line_residuals(void* user, const double* x, double* values) {
  const double* const data = user;
  for (int i = 0; i < 3; ++i) {
    values[i] = x[0] + x[1] * data[i] - data[3 + i];
  }
  return 0;
}

static int line_jacobian(void* user, const double* x, double* values) {
  (void)x;
  for (int i = 0; i < 3; ++i) {
    values[i] = 1;
    values[3 + i] = ((const double*)user)[i];
  }
  return 0;
}

static void functions_and_models_are_fitted(void) {
  const thalweg_function residuals = line_residuals;
  const double lower[] = {-9, -1};
  const double upper[] = {9, 9};
  double x[4] = {0};
  SUCCEEDS(thalweg_fit(3, 2, residuals, line_jacobian, (void*)points, NULL, NULL, x, here, NULL));
  CHECK(near(x[0], 5) && near(x[1], -3));

  const int64_t offsets[] = {0, 2, 3};
  thalweg_model* model = NULL;
  SUCCEEDS(thalweg_model_create("y = c + m*t", "c, m", "t, y", 3, points, &model));
  SUCCEEDS(thalweg_fit_model(model, lower, upper, x, NULL, NULL));
  CHECK(near(x[0], 3) && near(x[1], -1));
  SUCCEEDS(thalweg_fit_batch(model, 2, offsets, NULL, upper, x, here, NULL));
  CHECK(near(x[0], 6) && near(x[1], -6) && near(x[2] + 2 * x[3], 0));
  thalweg_model_destroy(model);
}

static void batches_are_solved(void) {
  const double stack[] = {2, 1, 1, 2, 4, 0, 0, 1};
  const double b[] = {4, 5, 12, 6};
  double x[3][4] = {{0}};
  thalweg_matrix* first = NULL;
  thalweg_result* result = NULL;
  thalweg_result* member = NULL;
  SUCCEEDS(thalweg_matrix_dense(2, 2, stack, 0, 0, &first));
  SUCCEEDS(thalweg_solve_batch(first, 2, b, x[0], here, &result));
  SUCCEEDS(thalweg_lstsq_batch(first, 2, b, x[1], here, NULL));
  SUCCEEDS(thalweg_solve_many(first, 2, b, x[2], here, NULL));
  CHECK(near(x[0][1], 2) && near(x[0][2], 3) && near(x[1][3], 6) && near(x[2][2], 6));
  CHECK(thalweg_result_converged(result) && thalweg_result_members(result) == 2);
  SUCCEEDS(thalweg_result_member(result, 1, &member));
  CHECK(near(thalweg_result_number(member, "objective"), -36));
  thalweg_result_destroy(member);
  thalweg_result_destroy(result);
  thalweg_matrix_destroy(first);
}

int main(int count, char** arguments) {
  if (count != 3) {
    return 2;
  }
  SUCCEEDS(thalweg_options_create(&here));
  SUCCEEDS(thalweg_options_set(here, "device", arguments[1]));
  constants_keep_their_values();
  every_option_is_accepted();
  every_form_of_matrix_is_solved(arguments[2]);
  a_solver_is_updated_and_its_result_has_every_field();
  a_line_is_regressed();
  a_function_is_minimized();
  functions_and_models_are_fitted();
  batches_are_solved();
  thalweg_options_destroy(here);
  return failures > 0;
}

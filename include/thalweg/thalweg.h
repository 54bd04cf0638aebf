/* The C API. docs/c-and-fortran.md shows its use, and the C++ headers have each call's contract.
 *
 * A function that can fail returns THALWEG_OK or an error, and no exception leaves it. A run that
 * did not converge is no error: ask its result. What a function makes, it stores through its last
 * argument, or NULL on an error; give it to the destroy function of its kind, which accepts NULL.
 * Options may be NULL for the defaults, and so may the place for a result that is not wanted. */
#ifndef THALWEG_THALWEG_H
#define THALWEG_THALWEG_H

/* NOLINTBEGIN(modernize-use-using,modernize-deprecated-headers): this is C. */
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct thalweg_options thalweg_options;
typedef struct thalweg_matrix thalweg_matrix;
typedef struct thalweg_solver thalweg_solver;
typedef struct thalweg_model thalweg_model;
typedef struct thalweg_result thalweg_result;

typedef enum thalweg_error {
  THALWEG_OK = 0,
  THALWEG_INVALID_INPUT = 1,
  THALWEG_OUT_OF_MEMORY = 2,
  THALWEG_DEVICE_ERROR = 3,
  THALWEG_RESOURCE_ERROR = 4,
  /* One of the caller's functions returned something other than 0, on this rank or another. */
  THALWEG_CALLBACK_FAILED = 5
} thalweg_error;

/* Returns the library's version as "MAJOR.MINOR.PATCH". */
const char* thalweg_version(void);

/* Returns the message of this thread's last error. It is valid until the thread's next error. */
const char* thalweg_last_error(void);

/* Options. The names are those of Options and Regression in C++; a flag is 0 or 1, or
 * "no" or "yes". A number may be given as text too. */

/* Is called after every iteration. Returning anything but 0 ends the run as "stopped". */
typedef int (*thalweg_progress)(void* user, int64_t iteration, double objective,
                                double gradient_norm);

thalweg_error thalweg_options_create(thalweg_options** options);
void thalweg_options_destroy(thalweg_options* options);
thalweg_error thalweg_options_set(thalweg_options* options, const char* name, const char* value);
thalweg_error thalweg_options_set_number(thalweg_options* options, const char* name, double value);
/* Takes MPI_Comm_c2f(communicator). */
thalweg_error thalweg_options_set_communicator(thalweg_options* options, int handle);
/* Takes a cudaStream_t. */
thalweg_error thalweg_options_set_stream(thalweg_options* options, void* stream);
/* Takes a host matrix of doubles, whose arrays must outlive the options and any solver made with
 * them, or NULL for none. For the constant vector, set the option null_space to "constant". */
thalweg_error thalweg_options_set_null_space(thalweg_options* options, const thalweg_matrix* basis);
/* These two serve multigrid, exclude each other, and take a matrix or NULL in the same way. The
 * near-null space has a column for each vector. The coordinates have 2 or 3 columns, and a row for
 * each node or for each unknown. */
thalweg_error thalweg_options_set_near_null_space(thalweg_options* options,
                                                  const thalweg_matrix* vectors);
thalweg_error thalweg_options_set_coordinates(thalweg_options* options,
                                              const thalweg_matrix* coordinates);
/* Copies the component of each of `count` unknowns, counted from 0. With a count of 0, multigrid
 * infers them from the matrix. */
thalweg_error thalweg_options_set_components(thalweg_options* options, int64_t count,
                                             const int* components);
thalweg_error thalweg_options_set_callback(thalweg_options* options, thalweg_progress callback,
                                           void* user);

/* Matrices. A matrix refers to the caller's arrays, which must outlive it. The vectors that go with
 * it have its number type, and are in the same memory. With no flags, the arrays are on the host
 * and hold the whole matrix in double, with 32-bit indices from 0 or, if dense, in row-major order.
 */

enum thalweg_flag {
  THALWEG_SINGLE = 1,
  THALWEG_INDEX_64 = 2,
  THALWEG_FROM_ONE = 4,
  THALWEG_LOWER = 8,
  THALWEG_UPPER = 16,
  THALWEG_COLUMN_MAJOR = 32,
  THALWEG_ON_DEVICE = 64
};

/* Sets y to a product with x. On a device, its work goes on `stream`. */
typedef int (*thalweg_product)(void* user, const void* x, void* y, void* stream);

thalweg_error thalweg_matrix_csr(int64_t rows, int64_t columns, int64_t entries,
                                 const void* row_offsets, const void* column_indices,
                                 const void* values, int flags, thalweg_matrix** matrix);
thalweg_error thalweg_matrix_coo(int64_t rows, int64_t columns, int64_t entries,
                                 const void* row_indices, const void* column_indices,
                                 const void* values, int flags, thalweg_matrix** matrix);
/* A leading dimension of 0 means no gaps. */
thalweg_error thalweg_matrix_dense(int64_t rows, int64_t columns, const void* values,
                                   int64_t leading_dimension, int flags, thalweg_matrix** matrix);
/* The transposed product, which least squares needs, and the diagonal may be NULL. */
thalweg_error thalweg_matrix_operator(int64_t rows, int64_t columns, thalweg_product apply,
                                      thalweg_product apply_transposed, const void* diagonal,
                                      void* user, int flags, thalweg_matrix** matrix);
/* The matrices that these three make own their arrays. */
thalweg_error thalweg_matrix_read(const char* path, thalweg_matrix** matrix);
thalweg_error thalweg_matrix_generate(const char* specification, thalweg_matrix** matrix);
/* Makes the rigid-body modes of `rows` unknowns, as columns. If `components` is NULL, the
 * coordinates have a row for each node, whose unknowns are consecutive. Otherwise both have an item
 * or a row for each unknown. */
thalweg_error thalweg_matrix_rigid_body_modes(const thalweg_matrix* coordinates, int64_t rows,
                                              const int* components, thalweg_matrix** matrix);
int64_t thalweg_matrix_rows(const thalweg_matrix* matrix);
int64_t thalweg_matrix_columns(const thalweg_matrix* matrix);
void thalweg_matrix_destroy(thalweg_matrix* matrix);

/* Linear problems. x holds the start, and is left with the best x found. */

thalweg_error thalweg_solve(const thalweg_matrix* matrix, const void* b, void* x,
                            const thalweg_options* options, thalweg_result** result);
/* Returns the length of thalweg_lstsq's x: the columns, and one more for an intercept. */
int64_t thalweg_lstsq_unknowns(const thalweg_matrix* matrix, const thalweg_options* options);
/* `weights` may be NULL. */
thalweg_error thalweg_lstsq(const thalweg_matrix* matrix, const void* b, const void* weights,
                            void* x, const thalweg_options* options, thalweg_result** result);
/* The same for an x of `length` entries. Over ranks, that may be this rank's consecutive part. */
thalweg_error thalweg_lstsq_part(const thalweg_matrix* matrix, const void* b, const void* weights,
                                 int64_t length, void* x, const thalweg_options* options,
                                 thalweg_result** result);

/* A solver keeps the set-up for repeated solves. `preconditioner` is NULL, or the caller's own
 * approximation of the matrix's inverse. */
thalweg_error thalweg_solver_create(const thalweg_matrix* matrix,
                                    const thalweg_matrix* preconditioner,
                                    const thalweg_options* options, thalweg_solver** solver);
thalweg_error thalweg_solver_solve(thalweg_solver* solver, const void* b, void* x,
                                   thalweg_result** result);
/* Sets z to the solver's preconditioner applied to r, for use in another iterative method. r and z
 * may be the same array. */
thalweg_error thalweg_solver_apply_preconditioner(thalweg_solver* solver, const void* r, void* z);
/* What an update keeps of the preconditioner. */
typedef enum thalweg_reuse {
  THALWEG_REUSE_NOTHING = 0,
  THALWEG_REUSE_ANALYSIS = 1,
  THALWEG_REUSE_PRECONDITIONER = 2
} thalweg_reuse;

thalweg_error thalweg_solver_update(thalweg_solver* solver, const thalweg_matrix* matrix,
                                    thalweg_reuse reuse);
void thalweg_solver_destroy(thalweg_solver* solver);

/* Nonlinear problems, in double and with host arrays. Each bound is NULL, or has an item for each
 * of x. */

/* Sets the value, and the gradient unless that is NULL. */
typedef int (*thalweg_objective)(void* user, const double* x, double* value, double* gradient);
/* Sets the residuals, or their Jacobian in column-major order. */
typedef int (*thalweg_function)(void* user, const double* x, double* values);

/* If `gives_gradient` is 0, the gradient is found by finite differences. */
thalweg_error thalweg_minimize(int64_t size, thalweg_objective objective, int gives_gradient,
                               void* user, const double* lower, const double* upper, double* x,
                               const thalweg_options* options, thalweg_result** result);
/* There are `count` residuals and `size` unknowns. A NULL `jacobian` means finite differences. */
thalweg_error thalweg_fit(int64_t count, int64_t size, thalweg_function residuals,
                          thalweg_function jacobian, void* user, const double* lower,
                          const double* upper, double* x, const thalweg_options* options,
                          thalweg_result** result);

/* A model is an equation such as "y = a*exp(-k*t)". The names are lists such as "a, k". It copies
 * the data, which is in column-major order. */
thalweg_error thalweg_model_create(const char* text, const char* parameter_names,
                                   const char* column_names, int64_t rows, const double* data,
                                   thalweg_model** model);
void thalweg_model_destroy(thalweg_model* model);
thalweg_error thalweg_fit_model(const thalweg_model* model, const double* lower,
                                const double* upper, double* x, const thalweg_options* options,
                                thalweg_result** result);

/* Batches. Each array has the `count` members' parts one after another. */

/* `first` describes the first member. The values of the others follow its values in memory. */
thalweg_error thalweg_solve_batch(const thalweg_matrix* first, int64_t count, const void* b,
                                  void* x, const thalweg_options* options, thalweg_result** result);
thalweg_error thalweg_lstsq_batch(const thalweg_matrix* first, int64_t count, const void* b,
                                  void* x, const thalweg_options* options, thalweg_result** result);
thalweg_error thalweg_solve_many(const thalweg_matrix* matrix, int64_t count, const void* b,
                                 void* x, const thalweg_options* options, thalweg_result** result);
/* Member k has the rows from offsets[k] up to offsets[k + 1], counted from 0. */
thalweg_error thalweg_fit_batch(const thalweg_model* model, int64_t count, const int64_t* offsets,
                                const double* lower, const double* upper, double* x,
                                const thalweg_options* options, thalweg_result** result);

/* Results. The result of a batch has converged if all its members have. */

int thalweg_result_converged(const thalweg_result* result);
/* Returns status, stopped_by, message, warning, notes, method, step, preconditioner, precision,
 * device or preconditioner_precision. A warning that is not empty is a reason to distrust x, even
 * if the run has converged. The notes have a line each. The text lives as long as the result. It is
 * NULL if it is not known, or for any other name. */
const char* thalweg_result_text(const thalweg_result* result, const char* name);
/* Returns iterations, objective, gradient_norm, residual_norm, relative_residual, error_estimate,
 * backward_error, inconsistency, condition, rank, setup_seconds, solve_seconds, or the counts of
 * values, gradients and hessians. The fields of C++'s PreconditionerStatistics have a prefix, as in
 * preconditioner_levels, and its flags are 0 or 1. The number is NaN if it is not known, or for any
 * other name. */
double thalweg_result_number(const thalweg_result* result, const char* name);
/* Returns the standard error of item k of x, counted from 0, or NaN if there is none. */
double thalweg_result_standard_error(const thalweg_result* result, int64_t k);
/* Returns the number of members, which is 0 unless the result is a batch's. */
int64_t thalweg_result_members(const thalweg_result* result);
thalweg_error thalweg_result_member(const thalweg_result* result, int64_t k,
                                    thalweg_result** member);
void thalweg_result_destroy(thalweg_result* result);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-use-using,modernize-deprecated-headers) */

#endif

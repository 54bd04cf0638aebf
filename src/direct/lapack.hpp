// LAPACK is reached through a plugin, loaded on first use. An optimised one starts threads and
// reserves memory as it loads, which a run that never calls it should not pay for.
#pragma once

#include <cstddef>

#include "base/plugin.hpp"

namespace thalweg::detail {

/// The routines follow Fortran's conventions: every argument is passed by address, and the length
/// of each string comes at the end.
struct Lapack {
  void (*dpotrf)(const char* triangle, const int* n, double* a, const int* lda, int* info,
                 std::size_t);
  void (*dpotrs)(const char* triangle, const int* n, const int* columns, const double* a,
                 const int* lda, double* b, const int* ldb, int* info, std::size_t);
  void (*dsyev)(const char* job, const char* triangle, const int* n, double* a, const int* lda,
                double* values, double* work, const int* work_size, int* info, std::size_t,
                std::size_t);

  void (*dgeqrf)(const int* m, const int* n, double* a, const int* lda, double* tau, double* work,
                 const int* work_size, int* info);
  void (*dgeqp3)(const int* m, const int* n, double* a, const int* lda, int* pivots, double* tau,
                 double* work, const int* work_size, int* info);
  void (*dormqr)(const char* side, const char* transpose, const int* m, const int* n, const int* k,
                 double* a, const int* lda, const double* tau, double* c, const int* ldc,
                 double* work, const int* work_size, int* info, std::size_t, std::size_t);
  void (*dtrtrs)(const char* triangle, const char* transpose, const char* diagonal, const int* n,
                 const int* columns, const double* a, const int* lda, double* b, const int* ldb,
                 int* info, std::size_t, std::size_t, std::size_t);

  void (*dpstrf)(const char* triangle, const int* n, double* a, const int* lda, int* pivots,
                 int* rank, const double* tolerance, double* work, int* info, std::size_t);
  void (*dpbtrf)(const char* triangle, const int* n, const int* bands, double* a, const int* lda,
                 int* info, std::size_t);
  void (*dtrtri)(const char* triangle, const char* diagonal, const int* n, double* a,
                 const int* lda, int* info, std::size_t, std::size_t);

  // These come from the BLAS.
  void (*dgemm)(const char* transpose_a, const char* transpose_b, const int* m, const int* n,
                const int* k, const double* alpha, const double* a, const int* lda, const double* b,
                const int* ldb, const double* beta, double* c, const int* ldc, std::size_t,
                std::size_t);
  void (*dsyrk)(const char* triangle, const char* transpose, const int* n, const int* k,
                const double* alpha, const double* a, const int* lda, const double* beta, double* c,
                const int* ldc, std::size_t, std::size_t);
  void (*dtrsm)(const char* side, const char* triangle, const char* transpose, const char* diagonal,
                const int* m, const int* n, const double* alpha, const double* a, const int* lda,
                double* b, const int* ldb, std::size_t, std::size_t, std::size_t, std::size_t);
  void (*dtrsv)(const char* triangle, const char* transpose, const char* diagonal, const int* n,
                const double* a, const int* lda, double* x, const int* stride, std::size_t,
                std::size_t, std::size_t);
  void (*dtbsv)(const char* triangle, const char* transpose, const char* diagonal, const int* n,
                const int* bands, const double* a, const int* lda, double* x, const int* stride,
                std::size_t, std::size_t, std::size_t);
};

/// A size that is passed by address. It lives until the end of the call that it is made for.
class ByAddress {
public:
  explicit ByAddress(std::ptrdiff_t size) : size_(static_cast<int>(size)) {}
  operator const int*() const { return &size_; }

private:
  int size_;
};

/// Whether the process has a LAPACK with 64-bit integers under the usual names, which the plugins
/// must not be bound to.
bool has_wide_lapack();

/// Loads the plugin, once. Throws ResourceError, with the reason, if that fails.
inline const Lapack& lapack() {
  static const void* const table = load_plugin(lapack_plugin_file, "LAPACK", has_wide_lapack());
  return *static_cast<const Lapack*>(table);
}

}  // namespace thalweg::detail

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
};

/// Loads the plugin, once. Throws ResourceError, with the reason, if that fails.
inline const Lapack& lapack() {
  static const void* const table = load_plugin(lapack_plugin_file, "LAPACK");
  return *static_cast<const Lapack*>(table);
}

}  // namespace thalweg::detail

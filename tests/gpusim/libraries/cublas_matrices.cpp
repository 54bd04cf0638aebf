// The stand-in cuBLAS's products and solves with dense matrices, as plain loops. Matrices are
// column-major.
#include "libraries/cublas_handle.hpp"

namespace gpusim {
namespace {

template <class T>
struct Columns {
  const T* values;
  int rows;
  int columns;
  std::ptrdiff_t pitch;

  void check() const { require(rows >= 0 && columns >= 0 && pitch >= std::max(rows, 1)); }

  /// A x or A'x.
  std::vector<T> times(const DeviceAccess& device, bool transposed, const std::vector<T>& x) const {
    std::vector<T> y(transposed ? columns : rows);
    for (int j = 0; j < columns; ++j) {
      const std::span<const T> column = device.read(values + j * pitch, rows);
      for (int i = 0; i < rows; ++i) {
        y[transposed ? j : i] += column[i] * x[transposed ? i : j];
      }
    }
    return y;
  }

  /// Reads one triangle only.
  std::vector<T> symmetric_times(const DeviceAccess& device, bool lower,
                                 const std::vector<T>& x) const {
    std::vector<T> y(rows);
    for (int j = 0; j < columns; ++j) {
      const int first = lower ? j : 0;
      for (int i = first;
           const T entry : device.read(values + j * pitch + first, lower ? rows - j : j + 1)) {
        y[i] += entry * x[j];
        y[j] += i != j ? entry * x[i] : 0;
        ++i;
      }
    }
    return y;
  }

  /// Replaces x by T^-1 x or by T^-T x, where T is one triangle.
  void solve(const DeviceAccess& device, bool lower, bool transposed, std::vector<T>& x) const {
    for (int step = 0; step < rows; ++step) {
      const int j = lower != transposed ? step : rows - 1 - step;
      const int first = lower ? j : 0;
      const int count = lower ? rows - j : j + 1;
      const std::span<const T> column = device.read(values + j * pitch + first, count);
      for (int i = first; i < first + count && transposed; ++i) {
        x[j] -= i != j ? column[i - first] * x[i] : 0;
      }
      x[j] /= column[j - first];
      for (int i = first; i < first + count && !transposed; ++i) {
        x[i] -= i != j ? column[i - first] * x[j] : 0;
      }
    }
  }
};

template <class T>
cublasStatus_t symv(cublasHandle_t handle, cublasFillMode_t side, Columns<T> matrix, const T* alpha,
                    const T* x, int incx, const T* beta, T* y, int incy) {
  return call_routine(handle, "cuBLAS symv", [&]() -> BlasWork {
    matrix.check();
    require(incx != 0 && incy != 0 && side != CUBLAS_FILL_MODE_FULL);
    return [=, a = handle->scalar(alpha), b = handle->scalar(beta)](const DeviceAccess& device) {
      const std::vector<T> product = matrix.symmetric_times(device, side == CUBLAS_FILL_MODE_LOWER,
                                                            device.gather(x, matrix.rows, incx));
      device.combine(a.get(device), product, b.get(device), y, incy);
    };
  });
}

/// C = alpha A B + beta C, or from the right with B A.
template <class T>
cublasStatus_t symm(cublasHandle_t handle, bool from_left, cublasFillMode_t side, const T* alpha,
                    const T* A, int lda, Columns<T> B, const T* beta, T* C, int ldc) {
  return call_routine(handle, "cuBLAS symm", [&]() -> BlasWork {
    const int size = from_left ? B.rows : B.columns;
    const Columns<T> matrix{A, size, size, lda};
    matrix.check();
    B.check();
    Columns<T>{C, B.rows, B.columns, ldc}.check();
    require(side != CUBLAS_FILL_MODE_FULL);
    return [=, a = handle->scalar(alpha), b = handle->scalar(beta)](const DeviceAccess& device) {
      for (std::ptrdiff_t k = 0; k < (from_left ? B.columns : B.rows); ++k) {
        const std::vector<T> line =
            from_left ? device.gather(B.values + k * B.pitch, size, 1)
                      : device.gather(B.values + k, size, static_cast<int>(B.pitch));
        device.combine(a.get(device),
                       matrix.symmetric_times(device, side == CUBLAS_FILL_MODE_LOWER, line),
                       b.get(device), C + (from_left ? k * ldc : k), from_left ? 1 : ldc);
      }
    };
  });
}

template <class T>
cublasStatus_t gemv(cublasHandle_t handle, bool transposed, Columns<T> matrix, const T* alpha,
                    const T* x, int incx, const T* beta, T* y, int incy) {
  return call_routine(handle, "cuBLAS gemv", [&]() -> BlasWork {
    matrix.check();
    require(incx != 0 && incy != 0);
    return [=, a = handle->scalar(alpha), b = handle->scalar(beta)](const DeviceAccess& device) {
      // As in BLAS, an empty matrix leaves y alone.
      if (matrix.rows > 0 && matrix.columns > 0) {
        const std::vector<T> input =
            device.gather(x, transposed ? matrix.rows : matrix.columns, incx);
        device.combine(a.get(device), matrix.times(device, transposed, input), b.get(device), y,
                       incy);
      }
    };
  });
}

template <class T>
cublasStatus_t gemm(cublasHandle_t handle, bool turn_a, bool turn_b, int m, int n, int k,
                    const T* alpha, const T* A, int lda, const T* B, std::ptrdiff_t ldb,
                    const T* beta, T* C, std::ptrdiff_t ldc) {
  return call_routine(handle, "cuBLAS gemm", [&]() -> BlasWork {
    const Columns<T> left{A, turn_a ? k : m, turn_a ? m : k, lda};
    left.check();
    Columns<T>{B, turn_b ? n : k, turn_b ? k : n, ldb}.check();
    Columns<T>{C, m, n, ldc}.check();
    return [=, a = handle->scalar(alpha), b = handle->scalar(beta)](const DeviceAccess& device) {
      for (int j = 0; j < n; ++j) {
        const std::vector<T> column = turn_b ? device.gather(B + j, k, static_cast<int>(ldb))
                                             : device.gather(B + j * ldb, k, 1);
        device.combine(a.get(device), left.times(device, turn_a, column), b.get(device),
                       C + j * ldc, 1);
      }
    };
  });
}

/// Updates one triangle of C with A A', or with A'A.
cublasStatus_t syrk(cublasHandle_t handle, cublasFillMode_t side, bool transposed, int n, int k,
                    const double* alpha, const double* A, int lda, const double* beta, double* C,
                    std::ptrdiff_t ldc) {
  return call_routine(handle, "cuBLAS syrk", [&]() -> BlasWork {
    const Columns<double> factor{A, transposed ? k : n, transposed ? n : k, lda};
    factor.check();
    Columns<double>{C, n, n, ldc}.check();
    require(side != CUBLAS_FILL_MODE_FULL);
    return [=, a = handle->scalar(alpha), b = handle->scalar(beta)](const DeviceAccess& device) {
      for (int j = 0; j < n; ++j) {
        const std::vector<double> line =
            transposed ? device.gather(A + j * factor.pitch, k, 1) : device.gather(A + j, k, lda);
        const std::vector<double> column = factor.times(device, transposed, line);
        const int first = side == CUBLAS_FILL_MODE_LOWER ? j : 0;
        const int end = side == CUBLAS_FILL_MODE_LOWER ? n : j + 1;
        device.combine(a.get(device), std::vector(column.begin() + first, column.begin() + end),
                       b.get(device), C + j * ldc + first, 1);
      }
    };
  });
}

/// Solves with a triangular matrix or its transpose, for each of `count` vectors that are `spacing`
/// apart, and multiplies by alpha unless that is null.
cublasStatus_t substitute(cublasHandle_t handle, const char* name, Columns<double> matrix,
                          cublasFillMode_t side, bool transposed, cublasDiagType_t diagonal,
                          const double* alpha, double* vectors, int stride, int count,
                          std::ptrdiff_t spacing) {
  return call_routine(handle, name, [&]() -> BlasWork {
    matrix.check();
    require(side != CUBLAS_FILL_MODE_FULL && diagonal == CUBLAS_DIAG_NON_UNIT && stride != 0);
    static constexpr double one = 1;
    const Scalar<double> a = alpha != nullptr ? handle->scalar(alpha) : Scalar(&one, false);
    return [=](const DeviceAccess& device) {
      for (int c = 0; c < count; ++c) {
        std::vector<double> x = device.gather(vectors + c * spacing, matrix.rows, stride);
        matrix.solve(device, side == CUBLAS_FILL_MODE_LOWER, transposed, x);
        device.combine(a.get(device), x, 0.0, vectors + c * spacing, stride);
      }
    };
  });
}

}  // namespace
}  // namespace gpusim

cublasStatus_t cublasDsyrk(cublasHandle_t handle, cublasFillMode_t uplo, cublasOperation_t trans,
                           int n, int k, const double* alpha, const double* A, int lda,
                           const double* beta, double* C, int ldc) {
  return gpusim::syrk(handle, uplo, trans != CUBLAS_OP_N, n, k, alpha, A, lda, beta, C, ldc);
}

cublasStatus_t cublasDtrsv(cublasHandle_t handle, cublasFillMode_t uplo, cublasOperation_t trans,
                           cublasDiagType_t diag, int n, const double* A, int lda, double* x,
                           int incx) {
  return gpusim::substitute(handle, "cuBLAS trsv", {A, n, n, lda}, uplo, trans != CUBLAS_OP_N, diag,
                            nullptr, x, incx, 1, 0);
}

cublasStatus_t cublasDtrsm(cublasHandle_t handle, cublasSideMode_t side, cublasFillMode_t uplo,
                           cublasOperation_t trans, cublasDiagType_t diag, int m, int n,
                           const double* alpha, const double* A, int lda, double* B, int ldb) {
  if (m < 0 || n < 0 || ldb < std::max(m, 1)) {
    return CUBLAS_STATUS_INVALID_VALUE;
  }
  // From the right, each row of B is solved for with the transpose.
  return side == CUBLAS_SIDE_LEFT
             ? gpusim::substitute(handle, "cuBLAS trsm", {A, m, m, lda}, uplo, trans != CUBLAS_OP_N,
                                  diag, alpha, B, 1, n, ldb)
             : gpusim::substitute(handle, "cuBLAS trsm", {A, n, n, lda}, uplo, trans == CUBLAS_OP_N,
                                  diag, alpha, B, ldb, m, 1);
}

// NOLINTBEGIN(bugprone-macro-parentheses): T is a type.
#define GPUSIM_MATRIX_ROUTINES(S, T)                                                               \
  cublasStatus_t cublas##S##symv_v2(cublasHandle_t handle, cublasFillMode_t uplo, int n,           \
                                    const T* alpha, const T* A, int lda, const T* x, int incx,     \
                                    const T* beta, T* y, int incy) {                               \
    return gpusim::symv<T>(handle, uplo, {A, n, n, lda}, alpha, x, incx, beta, y, incy);           \
  }                                                                                                \
  cublasStatus_t cublas##S##symm_v2(                                                               \
      cublasHandle_t handle, cublasSideMode_t side, cublasFillMode_t uplo, int m, int n,           \
      const T* alpha, const T* A, int lda, const T* B, int ldb, const T* beta, T* C, int ldc) {    \
    return gpusim::symm<T>(handle, side == CUBLAS_SIDE_LEFT, uplo, alpha, A, lda, {B, m, n, ldb},  \
                           beta, C, ldc);                                                          \
  }                                                                                                \
  cublasStatus_t cublas##S##gemv_v2(cublasHandle_t handle, cublasOperation_t trans, int m, int n,  \
                                    const T* alpha, const T* A, int lda, const T* x, int incx,     \
                                    const T* beta, T* y, int incy) {                               \
    return gpusim::gemv<T>(handle, trans != CUBLAS_OP_N, {A, m, n, lda}, alpha, x, incx, beta, y,  \
                           incy);                                                                  \
  }                                                                                                \
  cublasStatus_t cublas##S##gemm_v2(cublasHandle_t handle, cublasOperation_t transa,               \
                                    cublasOperation_t transb, int m, int n, int k, const T* alpha, \
                                    const T* A, int lda, const T* B, int ldb, const T* beta, T* C, \
                                    int ldc) {                                                     \
    return gpusim::gemm<T>(handle, transa != CUBLAS_OP_N, transb != CUBLAS_OP_N, m, n, k, alpha,   \
                           A, lda, B, ldb, beta, C, ldc);                                          \
  }
// NOLINTEND(bugprone-macro-parentheses)

GPUSIM_MATRIX_ROUTINES(S, float)
GPUSIM_MATRIX_ROUTINES(D, double)

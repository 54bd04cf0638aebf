#include "plain_cg.hpp"

#include <stdexcept>

namespace race {
namespace {

void check(cublasStatus_t status) {
  if (status != CUBLAS_STATUS_SUCCESS) {
    throw std::runtime_error(std::string("cuBLAS: ") + cublasGetStatusString(status));
  }
}

void check(cusparseStatus_t status) {
  if (status != CUSPARSE_STATUS_SUCCESS) {
    throw std::runtime_error(std::string("cuSPARSE: ") + cusparseGetErrorString(status));
  }
}

template <class Owner, class Create, class... Arguments>
void create_in(Owner& owner, Create create, Arguments... arguments) {
  typename Owner::pointer handle = nullptr;
  check(create(&handle, arguments...));
  owner.reset(handle);
}

}  // namespace

template <class Routine, class Last>
void PlainCg::call_product(Routine routine, Last last) {
  const double one = 1;
  const double zero = 0;
  check(routine(sparse_.get(), CUSPARSE_OPERATION_NON_TRANSPOSE, &one, matrix_.get(),
                p_vector_.get(), &zero, q_vector_.get(), CUDA_R_64F, CUSPARSE_SPMV_ALG_DEFAULT,
                last));
}

PlainCg::PlainCg(const thalweg::Csr<double>& matrix)
    : size_(static_cast<int>(matrix.rows)), r_(size_), p_(size_), q_(size_) {
  create_in(blas_, cublasCreate);
  create_in(sparse_, cusparseCreate);
  create_in(matrix_, cusparseCreateCsr, size_, size_, std::ssize(matrix.values),
            const_cast<void*>(matrix.row_offsets.data()),
            const_cast<void*>(matrix.column_indices.data()),
            const_cast<double*>(matrix.values.data()), CUSPARSE_INDEX_32I, CUSPARSE_INDEX_32I,
            CUSPARSE_INDEX_BASE_ZERO, CUDA_R_64F);
  create_in(p_vector_, cusparseCreateDnVec, size_, p_.data(), CUDA_R_64F);
  create_in(q_vector_, cusparseCreateDnVec, size_, q_.data(), CUDA_R_64F);
  std::size_t bytes = 0;
  call_product(cusparseSpMV_bufferSize, &bytes);
  workspace_.make_size(static_cast<thalweg::Index>(bytes));
  call_product(cusparseSpMV_preprocess, workspace_.data());
}

void PlainCg::solve(const double* b, double* x, thalweg::Index steps) {
  const auto dot = [&](const double* u, const double* v) {
    double result = 0;
    check(cublasDdot(blas_.get(), size_, u, 1, v, 1, &result));
    return result;
  };
  const auto add = [&](double factor, const double* u, double* v) {
    check(cublasDaxpy(blas_.get(), size_, &factor, u, 1, v, 1));
  };
  check(cublasDcopy(blas_.get(), size_, b, 1, r_.data(), 1));
  check(cublasDcopy(blas_.get(), size_, b, 1, p_.data(), 1));
  double r_r = dot(b, b);
  for (thalweg::Index step = 0; step < steps; ++step) {
    call_product(cusparseSpMV, workspace_.data());
    const double alpha = r_r / dot(p_.data(), q_.data());
    add(alpha, p_.data(), x);
    add(-alpha, q_.data(), r_.data());
    const double next_r_r = dot(r_.data(), r_.data());
    const double beta = next_r_r / r_r;
    check(cublasDscal(blas_.get(), size_, &beta, p_.data(), 1));
    add(1, r_.data(), p_.data());
    r_r = next_r_r;
  }
}

}  // namespace race

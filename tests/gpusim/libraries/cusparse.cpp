// Stands in for the part of cuSPARSE that the GPU race uses: a CSR product in double.
#include <cusparse.h>

#include "libraries/device_access.hpp"

using gpusim::Simulator;

struct cusparseContext : gpusim::LibraryHandle {};

struct cusparseSpMatDescr {
  std::int64_t rows;
  std::int64_t columns;
  std::int64_t entries;
  const int* offsets;
  const int* indices;
  const double* values;
};

struct cusparseDnVecDescr {
  std::int64_t size;
  double* values;
};

namespace {

cusparseStatus_t to_status(cudaError_t error) {
  return error == cudaSuccess ? CUSPARSE_STATUS_SUCCESS : CUSPARSE_STATUS_EXECUTION_FAILED;
}

cusparseStatus_t answer(const std::function<void(Simulator&)>& call) {
  return to_status(gpusim::answer(call));
}

void expect_supported(bool supported) {
  if (!supported) {
    gpusim::unsupported("cuSPARSE beyond A x in double with 32-bit indices from 0");
  }
}

}  // namespace

const char* cusparseGetErrorString(cusparseStatus_t status) {
  return status == CUSPARSE_STATUS_SUCCESS ? "no error" : "the call failed";
}

cusparseStatus_t cusparseCreate(cusparseHandle_t* handle) {
  return answer([&](Simulator& simulator) {
    *handle = create(simulator, cusparseContext{}, "a cuSPARSE handle");
  });
}

cusparseStatus_t cusparseDestroy(cusparseHandle_t handle) {
  return to_status(gpusim::release(handle, "a cuSPARSE handle"));
}

cusparseStatus_t cusparseCreateCsr(cusparseSpMatDescr_t* spMatDescr, int64_t rows, int64_t cols,
                                   int64_t nnz, void* csrRowOffsets, void* csrColInd,
                                   void* csrValues, cusparseIndexType_t csrRowOffsetsType,
                                   cusparseIndexType_t csrColIndType, cusparseIndexBase_t idxBase,
                                   cudaDataType valueType) {
  return answer([&](Simulator& simulator) {
    expect_supported(csrRowOffsetsType == CUSPARSE_INDEX_32I &&
                     csrColIndType == CUSPARSE_INDEX_32I && idxBase == CUSPARSE_INDEX_BASE_ZERO &&
                     valueType == CUDA_R_64F);
    const cusparseSpMatDescr matrix{rows,
                                    cols,
                                    nnz,
                                    static_cast<int*>(csrRowOffsets),
                                    static_cast<int*>(csrColInd),
                                    static_cast<double*>(csrValues)};
    *spMatDescr = create(simulator, matrix, "a cuSPARSE matrix");
  });
}

cusparseStatus_t cusparseDestroySpMat(cusparseConstSpMatDescr_t spMatDescr) {
  return to_status(gpusim::release(spMatDescr, "a cuSPARSE matrix"));
}

cusparseStatus_t cusparseCreateDnVec(cusparseDnVecDescr_t* dnVecDescr, int64_t size, void* values,
                                     cudaDataType valueType) {
  return answer([&](Simulator& simulator) {
    expect_supported(valueType == CUDA_R_64F);
    *dnVecDescr = create(simulator, cusparseDnVecDescr{size, static_cast<double*>(values)},
                         "a cuSPARSE vector");
  });
}

cusparseStatus_t cusparseDestroyDnVec(cusparseConstDnVecDescr_t dnVecDescr) {
  return to_status(gpusim::release(dnVecDescr, "a cuSPARSE vector"));
}

cusparseStatus_t cusparseSpMV_bufferSize(cusparseHandle_t, cusparseOperation_t, const void*,
                                         cusparseConstSpMatDescr_t, cusparseConstDnVecDescr_t,
                                         const void*, cusparseDnVecDescr_t, cudaDataType,
                                         cusparseSpMVAlg_t, size_t* bufferSize) {
  *bufferSize = 0;
  return CUSPARSE_STATUS_SUCCESS;
}

cusparseStatus_t cusparseSpMV_preprocess(cusparseHandle_t, cusparseOperation_t, const void*,
                                         cusparseConstSpMatDescr_t, cusparseConstDnVecDescr_t,
                                         const void*, cusparseDnVecDescr_t, cudaDataType,
                                         cusparseSpMVAlg_t, void*) {
  return CUSPARSE_STATUS_SUCCESS;
}

cusparseStatus_t cusparseSpMV(cusparseHandle_t handle, cusparseOperation_t opA, const void* alpha,
                              cusparseConstSpMatDescr_t matA, cusparseConstDnVecDescr_t vecX,
                              const void* beta, cusparseDnVecDescr_t vecY, cudaDataType computeType,
                              cusparseSpMVAlg_t /*alg*/, void* /*externalBuffer*/) {
  return answer([&](Simulator& simulator) {
    expect_supported(opA == CUSPARSE_OPERATION_NON_TRANSPOSE && computeType == CUDA_R_64F);
    gpusim::require(vecX->size == matA->columns && vecY->size == matA->rows);
    const auto multiply =
        [matrix = *matA, x = *vecX, y = *vecY, a = *static_cast<const double*>(alpha),
         b = *static_cast<const double*>(beta)](const gpusim::DeviceAccess& device) {
          const auto offsets = device.read(matrix.offsets, matrix.rows + 1);
          const auto indices = device.read(matrix.indices, matrix.entries);
          const auto values = device.read(matrix.values, matrix.entries);
          const auto input = device.read(x.values, x.size);
          std::vector<double> product(matrix.rows);
          for (std::int64_t i = 0; i < matrix.rows; ++i) {
            for (int k = offsets[i]; k < offsets[i + 1]; ++k) {
              product[i] += values[k] * input[indices[k]];
            }
          }
          device.combine(a, product, b, y.values, 1);
        };
    handle->enqueue(simulator, "cuSPARSE SpMV", multiply);
  });
}

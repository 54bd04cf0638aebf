// Stands in for libcuda.so.1, whose presence is how a program learns that there is a driver.
#include <cuda.h>

CUresult cuDriverGetVersion(int* driverVersion) {
  *driverVersion = CUDA_VERSION;
  return CUDA_SUCCESS;
}

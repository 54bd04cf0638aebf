// The kernel of support/gpu.hpp, apart from GoogleTest, which nvcc is slow to compile.
namespace thalweg::test {
namespace {

__global__ void chain_product(int size, double diagonal, const double* x, double* y) {
  const int i = static_cast<int>(blockIdx.x * blockDim.x + threadIdx.x);
  if (i < size) {
    y[i] = diagonal * x[i] - (i > 0 ? x[i - 1] : 0) - (i + 1 < size ? x[i + 1] : 0);
  }
}

}  // namespace

void launch_chain_product(int size, double diagonal, const double* x, double* y,
                          cudaStream_t stream, int threads) {
  chain_product<<<size / threads + 1, threads, 0, stream>>>(size, diagonal, x, y);
}

}  // namespace thalweg::test

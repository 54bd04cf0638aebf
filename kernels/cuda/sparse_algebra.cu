// The GPU's sparse primitives, for the set-up of preconditioners.
#include "cuda/backend.cuh"
#include "cuda/row_worker.cuh"

namespace thalweg::detail::cuda {
namespace {

/// Asking for only one resident block stops ptxas from spilling to fit more.
template <class Pass>
__global__ void __launch_bounds__(tuning::block, 1) setup_kernel(Index size, Pass pass) {
  for (Index i = thread_number(); i < size; i += thread_count()) {
    pass(i);
  }
}

/// Doubles that are not negative have the same order as their bits.
template <class Pass>
__global__ void __launch_bounds__(tuning::block)
    maximum_kernel(Index size, Pass pass, unsigned long long* bits) {
  double largest = 0;
  for (Index i = thread_number(); i < size; i += thread_count()) {
    largest = std::max(largest, pass(i));
  }
  for (int distance = tuning::warp / 2; distance > 0; distance /= 2) {
    largest = std::max(largest, __shfl_down_sync(whole_warp, largest, distance));
  }
  if (lane_number() == 0) {
    atomicMax(bits, std::bit_cast<unsigned long long>(largest));
  }
}

struct BlockTeam {
  int warp = static_cast<int>(threadIdx.x / tuning::warp);
  int warps = tuning::block / tuning::warp;
  int lane = lane_number();
  int lanes = tuning::warp;

  __device__ static void synchronise() { __syncthreads(); }
};

/// Asking for only one resident block keeps the compiler from spilling to make room for more.
__global__ void __launch_bounds__(tuning::block, 1) invert_large_blocks(InvertBlock pass) {
  for (Index block = blockIdx.x; block < pass.blocks.count(); block += gridDim.x) {
    pass(block, BlockTeam());
  }
}

struct InvertSmallBlock {
  InvertBlock pass;

  __device__ void operator()(Index block) const { pass(block, SerialTeam()); }
};

class CudaSparseAlgebra final : public SparseAlgebra {
public:
  explicit CudaSparseAlgebra(CudaBackend& backend)
      : backend_(backend), scope_(backend.stream()), totals_(max_sums) {}

  void map(Index size, const MapPass& pass) override {
    std::visit([&](const auto& known) { launch(size, known); }, pass);
  }

  Sums<4> count(Index size, const CountPass& pass) override {
    std::visit([&](const auto& known) { backend_.reduce(size, known, StoreSums{totals_.data()}); },
               pass);
    Sums<4> totals{};
    backend_.download(totals_.data(), totals.value, Sums<4>::count);
    return totals;
  }

  double maximum(Index size, const MaximumPass& pass) override {
    backend_.clear(totals_);
    auto* const bits = reinterpret_cast<unsigned long long*>(totals_.data());
    const auto run = [&]<class Pass>(const Pass& known) {
      backend_.launch(maximum_kernel<Pass>, blocks_for(size), size, known, bits);
    };
    std::visit(run, pass);
    return to_host(backend_, totals_.data(), 1)[0];
  }

  void map_blocks(const InvertBlock& pass) override {
    const Index count = pass.blocks.count();
    if (pass.blocks.block_size <= tuning::largest_block_of_a_thread) {
      launch(count, InvertSmallBlock{pass});
    } else {
      backend_.launch(invert_large_blocks, blocks_for(count * tuning::block), pass);
    }
  }

  CsrMatrix build_rows(const RowShape& shape, const RowPass& pass) override {
    return std::visit([&](const auto& known) { return write_rows(shape, known, backend_); }, pass);
  }

  void select_roots(const RootSearch& search) override { cuda::select_roots(search, backend_); }

  Index scan(Index* items, Index size) override {
    backend_.map(1, Fill<Index>{items + size, 0});
    exclusive_scan(items, items, size + 1, backend_);
    return to_host(backend_, items + size, 1)[0];
  }

  CsrMatrix transpose(const CsrMatrix& matrix) override {
    return cuda::transpose(matrix, backend_);
  }

  /// The rows of A P are much shorter than those of R A, and so fit tables in shared memory.
  CsrMatrix galerkin_product(const CsrMatrix& restriction, const CsrMatrix& matrix,
                             const CsrMatrix& prolongation, int /*width*/) override {
    return multiply(restriction, multiply(matrix, prolongation, backend_), backend_);
  }

  void upload_bytes(const void* host, void* target, Index bytes) override {
    if (bytes > 0) {
      backend_.upload(static_cast<const char*>(host), static_cast<char*>(target), bytes);
    }
  }

  void download_bytes(const void* source, void* host, Index bytes) override {
    if (bytes > 0) {
      backend_.download(static_cast<const char*>(source), static_cast<char*>(host), bytes);
    }
  }

  void copy_bytes(const void* source, void* target, Index bytes) override {
    if (bytes > 0) {
      check(cudaMemcpyAsync(target, source, bytes, cudaMemcpyDeviceToDevice, backend_.stream()),
            "copying on the device");
    }
  }

private:
  std::shared_ptr<void> allocate_bytes(Index bytes) override { return allocate_memory(bytes); }

  template <class Pass>
  void launch(Index size, const Pass& pass) {
    backend_.launch(setup_kernel<Pass>, blocks_for(size), size, pass);
  }

  CudaBackend& backend_;
  StreamOrderedMemory scope_;
  Buffer<double> totals_;
};

}  // namespace

std::unique_ptr<SparseAlgebra> CudaBackend::make_sparse_algebra() {
  return std::make_unique<CudaSparseAlgebra>(*this);
}

}  // namespace thalweg::detail::cuda

#include "cuda/device_comms.hpp"

#ifdef THALWEG_HAS_NCCL

#include <nccl.h>

#include <cstdlib>
#include <cstring>
#include <string>
#include <thread>
#include <utility>

#include "cuda/lazy_library.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail::cuda {
namespace {

/// NCCL is large, and so is loaded only when ranks meet on GPUs.
struct Nccl : LazyLibrary {
  Nccl() : LazyLibrary("libnccl.so.2") {}

// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a member's name.
#define THALWEG_NCCL_FUNCTION(name) \
  decltype(&nccl##name) name = find<decltype(nccl##name)>("nccl" #name)
  THALWEG_NCCL_FUNCTION(GetUniqueId);
  THALWEG_NCCL_FUNCTION(GetErrorString);
  THALWEG_NCCL_FUNCTION(CommInitRank);
  THALWEG_NCCL_FUNCTION(CommGetAsyncError);
  THALWEG_NCCL_FUNCTION(CommAbort);
  THALWEG_NCCL_FUNCTION(CommDestroy);
  THALWEG_NCCL_FUNCTION(AllReduce);
  THALWEG_NCCL_FUNCTION(GroupStart);
  THALWEG_NCCL_FUNCTION(GroupEnd);
  THALWEG_NCCL_FUNCTION(Send);
  THALWEG_NCCL_FUNCTION(Recv);
#undef THALWEG_NCCL_FUNCTION
  // NOLINTEND(bugprone-macro-parentheses)
};

const Nccl& nccl() {
  static const Nccl loaded;
  return loaded;
}

void check_nccl(ncclResult_t status) {
  if (status != ncclSuccess) {
    throw DeviceError(std::string("NCCL failed: ") + nccl().GetErrorString(status));
  }
}

/// Allreduces go on the queue's stream. Halo exchanges go on a second stream, to overlap the SpMV.
class NcclComm final : public DeviceComm {
public:
  NcclComm(Comm& comm, WorkQueue& queue) : DeviceComm(comm), queue_(queue) {
    ncclUniqueId id{};
    Comm::AllToAllBuffers buffers(comm.count());
    if (comm.rank() == 0) {
      check_nccl(nccl().GetUniqueId(&id));
      const auto bytes = std::as_bytes(std::span(&id, 1));
      buffers.assign(buffers.size(), {bytes.begin(), bytes.end()});
    }
    std::memcpy(&id, comm.alltoallv(buffers)[0].data(), sizeof id);
    comm.arm_alarm();
    check_nccl(nccl().CommInitRank(&nccl_comm_, comm.count(), id, comm.rank()));
    queue.wait_by([this] { poll(); });
  }

  ~NcclComm() override {
    queue_.wait_by({});
    if (nccl_comm_ != nullptr) {
      (std::uncaught_exceptions() > 0 || comm().is_failing() ? nccl().CommAbort
                                                             : nccl().CommDestroy)(nccl_comm_);
    }
    cudaStreamSynchronize(beside_.get());
  }

  void sum(std::span<double> items) override { add_up(items.data(), items.size(), ncclDouble); }

  void sum_vector(void* items, Index length, Index item_bytes, std::span<double> beside) override {
    comm().sum(beside);
    add_up(items, length, item_bytes == sizeof(float) ? ncclFloat : ncclDouble);
  }

  void begin_exchange(const Halo& halo, const void* sent, void* received,
                      Index item_bytes) override {
    follow(queue_.stream(), beside_.get());
    check_nccl(nccl().GroupStart());
    ncclResult_t status = ncclSuccess;
    for (const Halo::Neighbour& other : halo.neighbours) {
      if (other.sent.size() > 0 && status == ncclSuccess) {
        status = nccl().Send(static_cast<const std::byte*>(sent) + other.sent.first * item_bytes,
                             other.sent.size() * item_bytes, ncclChar, other.rank, nccl_comm_,
                             beside_.get());
      }
      if (other.received.size() > 0 && status == ncclSuccess) {
        status = nccl().Recv(static_cast<std::byte*>(received) + other.received.first * item_bytes,
                             other.received.size() * item_bytes, ncclChar, other.rank, nccl_comm_,
                             beside_.get());
      }
    }
    check_nccl(nccl().GroupEnd());
    check_nccl(status);
  }

  void end_exchange() override {
    follow(beside_.get(), queue_.stream());
    wait_unless_stepping();
  }

private:
  void add_up(void* items, std::size_t count, ncclDataType_t type) {
    check_nccl(nccl().AllReduce(items, items, count, type, ncclSum, nccl_comm_, queue_.stream()));
    wait_unless_stepping();
  }

  void follow(cudaStream_t first, cudaStream_t second) {
    check(cudaEventRecord(mark_.get(), first), "marking a stream");
    check(cudaStreamWaitEvent(second, mark_.get(), 0), "ordering two streams");
  }

  /// Outside repeat(), waits for the communication here. Other calls, such as freeing memory, would
  /// wait for it too, but without checking whether another rank has failed.
  void wait_unless_stepping() {
    if (queue_.context().halted == nullptr) {
      queue_.wait();
    }
  }

  /// Waits for the stream, but aborts if another rank fails, since work that waits for it would
  /// never end.
  void poll() {
    for (bool is_busy = nccl_comm_ != nullptr; is_busy; std::this_thread::yield()) {
      is_busy = cudaStreamQuery(queue_.stream()) == cudaErrorNotReady;
      ncclResult_t trouble = ncclSuccess;
      check_nccl(nccl().CommGetAsyncError(nccl_comm_, &trouble));
      if (trouble != ncclSuccess || (is_busy && comm().is_alarmed())) {
        nccl().CommAbort(std::exchange(nccl_comm_, nullptr));
        throw Interrupted();
      }
    }
  }

  WorkQueue& queue_;
  OwnedStream beside_ = make_stream();
  OwnedEvent mark_ = make_event();
  ncclComm_t nccl_comm_ = nullptr;
};

bool has_gpus_apart(Comm& comm) {
  int device = 0;
  cudaDeviceProp properties{};
  check(cudaGetDevice(&device), "asking for the current device");
  check(cudaGetDeviceProperties(&properties, device), "asking about a device");
  const std::string_view identity(properties.uuid.bytes, sizeof properties.uuid.bytes);
  std::vector<Index> all = comm.gather(static_cast<Index>(std::hash<std::string_view>{}(identity)));
  std::ranges::sort(all);
  return std::ranges::adjacent_find(all) == all.end();
}

}  // namespace

std::unique_ptr<DeviceComm> make_nccl_comm(Comm& comm, WorkQueue& queue) {
  const char* const setting = std::getenv("THALWEG_NCCL");
  const bool is_wanted = setting == nullptr || std::string_view(setting) != "0";
  if (!has_gpus_apart(comm) || !comm.all(is_wanted && nccl().is_whole)) {
    return nullptr;
  }
  return std::make_unique<NcclComm>(comm, queue);
}

}  // namespace thalweg::detail::cuda

#else

std::unique_ptr<thalweg::detail::DeviceComm> thalweg::detail::cuda::make_nccl_comm(
    Comm& /*comm*/, WorkQueue& /*queue*/) {
  return nullptr;
}

#endif

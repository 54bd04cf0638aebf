#include "cuda/device_comms.hpp"

namespace thalweg::detail::cuda {
namespace {

class StagedComm final : public DeviceComm {
public:
  StagedComm(Comm& comm, WorkQueue& queue) : DeviceComm(comm), queue_(queue) {
    queue.go_step_by_step();
  }

  ~StagedComm() override { cudaStreamSynchronize(queue_.stream()); }

  void sum(std::span<double> items) override {
    through_host(items.data(), items.size_bytes(),
                 [&](void* staged) { comm().sum({static_cast<double*>(staged), items.size()}); });
  }

  void sum_vector(void* items, Index length, Index item_bytes, std::span<double> beside) override {
    through_host(items, length * item_bytes,
                 [&](void* staged) { comm().sum_vector(staged, length, item_bytes, beside); });
  }

  void begin_exchange(const Halo& halo, const void* sent, void* received,
                      Index item_bytes) override {
    exchange_ = {&halo, received, item_bytes};
    make_room(arriving_, halo.received() * item_bytes);
    start_fetching(sent, halo.sent() * item_bytes);
  }

  /// The device goes on with the work that it has been given since.
  void end_exchange() override {
    finish_fetching();
    comm().begin_exchange(*exchange_.halo, leaving_.memory.get(), arriving_.memory.get(),
                          exchange_.item_bytes);
    comm().end_exchange();
    copy(arriving_.memory.get(), exchange_.received,
         exchange_.halo->received() * exchange_.item_bytes, cudaMemcpyHostToDevice);
  }

private:
  struct Room {
    PinnedMemory memory;
    std::size_t bytes = 0;
  };

  struct Exchange {
    const Halo* halo;
    void* received;
    Index item_bytes;
  };

  void make_room(Room& room, std::size_t bytes) {
    if (bytes > room.bytes) {
      queue_.wait();
      room = {allocate_pinned(bytes), bytes};
    }
  }

  void copy(const void* source, void* target, std::size_t bytes, cudaMemcpyKind kind) {
    if (bytes > 0) {
      check(cudaMemcpyAsync(target, source, bytes, kind, queue_.stream()),
            "copying for other ranks");
    }
  }

  void start_fetching(const void* source, std::size_t bytes) {
    make_room(leaving_, bytes);
    copy(source, leaving_.memory.get(), bytes, cudaMemcpyDeviceToHost);
    check(cudaEventRecord(fetched_.get(), queue_.stream()), "marking a stream");
  }

  void finish_fetching() { check(cudaEventSynchronize(fetched_.get()), "waiting for the device"); }

  template <class Change>
  void through_host(void* items, std::size_t bytes, const Change& change) {
    start_fetching(items, bytes);
    finish_fetching();
    change(leaving_.memory.get());
    copy(leaving_.memory.get(), items, bytes, cudaMemcpyHostToDevice);
  }

  WorkQueue& queue_;
  Room leaving_;
  Room arriving_;
  OwnedEvent fetched_ = make_event();
  Exchange exchange_{};
};

}  // namespace

std::unique_ptr<DeviceComm> make_staged_comm(Comm& comm, WorkQueue& queue) {
  return std::make_unique<StagedComm>(comm, queue);
}

}  // namespace thalweg::detail::cuda

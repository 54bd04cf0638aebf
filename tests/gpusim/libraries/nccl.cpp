// The stand-in NCCL: the processes of one machine, joined by local sockets. Its work runs when the
// stream reaches it, and fails, as an asynchronous error, if a peer has gone.
#include <nccl.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <thread>

#include "libraries/device_access.hpp"

namespace gpusim {
namespace {

class Mesh {
public:
  struct Message {
    int peer;
    std::span<std::byte> bytes;
  };

  /// Each rank listens, connects to those below it, and accepts those above.
  Mesh(const std::string& name, int count, int rank) : rank_(rank), sockets_(count, -1) {
    const int listener = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    is_broken_ = !at_address(bind, listener, name, rank) || listen(listener, count) != 0;
    for (int peer = 0; peer < rank && !is_broken_; ++peer) {
      sockets_[peer] = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
      for (int tries = 0; !at_address(connect, sockets_[peer], name, peer) && tries < 60000;
           ++tries) {
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
      }
      is_broken_ = send(sockets_[peer], &rank, sizeof rank, MSG_NOSIGNAL) != sizeof rank;
    }
    for (int k = rank + 1; k < count && !is_broken_; ++k) {
      const int accepted = accept(listener, nullptr, nullptr);
      int peer = 0;
      is_broken_ = recv(accepted, &peer, sizeof peer, MSG_WAITALL) != sizeof peer;
      sockets_.at(peer) = accepted;
    }
    close(listener);
  }

  Mesh(const Mesh&) = delete;
  Mesh& operator=(const Mesh&) = delete;
  ~Mesh() { std::ranges::for_each(sockets_, close); }

  int rank() const { return rank_; }
  int count() const { return static_cast<int>(sockets_.size()); }
  bool is_broken() const { return is_broken_; }

  void hang_up() {
    is_broken_ = true;
    std::ranges::for_each(sockets_, [](int own) { shutdown(own, SHUT_RDWR); });
  }

  void swap(const std::vector<Message>& leaving, const std::vector<Message>& arriving) {
    const auto move_all = [this](const std::vector<Message>& messages, auto call, int flags) {
      for (const Message& message : messages) {
        if (!is_broken_ && !message.bytes.empty() &&
            call(sockets_.at(message.peer), message.bytes.data(), message.bytes.size(), flags) !=
                std::ssize(message.bytes)) {
          hang_up();
        }
      }
    };
    const std::jthread sender([&] { move_all(leaving, send, MSG_NOSIGNAL); });
    move_all(arriving, recv, MSG_WAITALL);
  }

private:
  /// The name is abstract, and so leaves no file behind.
  template <class Call>
  static bool at_address(Call call, int own, const std::string& name, int rank) {
    sockaddr_un address{.sun_family = AF_UNIX, .sun_path = {}};
    fmt::format_to_n(address.sun_path + 1, sizeof address.sun_path - 1, "{}-{}", name, rank);
    return call(own, reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0;
  }

  int rank_;
  std::vector<int> sockets_;
  std::atomic<bool> is_broken_ = false;
};

struct Transfer {
  bool is_leaving;
  int peer;
  std::byte* items;
  std::size_t bytes;
};

/// Nothing is on the stream before the group ends.
struct Group {
  bool is_open = false;
  ncclComm_t comm = nullptr;
  cudaStream_t stream = nullptr;
  std::vector<Transfer> transfers{};
};

thread_local Group group;

template <class T>
void add_up(Mesh& mesh, std::span<const T> own, std::span<T> total) {
  std::vector<std::vector<T>> shares(mesh.count(), {own.begin(), own.end()});
  std::vector<Mesh::Message> leaving;
  std::vector<Mesh::Message> arriving;
  for (int peer = 0; peer < mesh.count(); ++peer) {
    if (peer != mesh.rank()) {
      leaving.push_back({peer, std::as_writable_bytes(std::span(shares[mesh.rank()]))});
      arriving.push_back({peer, std::as_writable_bytes(std::span(shares[peer]))});
    }
  }
  mesh.swap(leaving, arriving);
  std::ranges::fill(total, T{0});
  for (const std::vector<T>& share : shares) {
    std::ranges::transform(total, share, total.begin(), std::plus{});
  }
}

}  // namespace
}  // namespace gpusim

struct ncclComm {
  gpusim::LibraryHandle handle;
  std::shared_ptr<gpusim::Mesh> mesh;

  ncclResult_t enqueue(
      cudaStream_t stream, const char* name,
      const std::function<void(gpusim::Mesh&, const gpusim::DeviceAccess&)>& work) {
    handle.stream = stream;
    const cudaError_t status = gpusim::answer([&](gpusim::Simulator& simulator) {
      handle.enqueue(simulator, name, [work, own = mesh](const gpusim::DeviceAccess& device) {
        work(*own, device);
      });
    });
    return status == cudaSuccess ? ncclSuccess : ncclUnhandledCudaError;
  }
};

namespace {

ncclResult_t add_to_group(const gpusim::Transfer& transfer, ncclDataType_t type, ncclComm_t comm,
                          cudaStream_t stream) {
  gpusim::Group& open = gpusim::group;
  if (!open.is_open || type != ncclChar ||
      (open.comm != nullptr && (open.comm != comm || open.stream != stream))) {
    return ncclInvalidUsage;
  }
  open.comm = comm;
  open.stream = stream;
  open.transfers.push_back(transfer);
  return ncclSuccess;
}

}  // namespace

const char* ncclGetErrorString(ncclResult_t result) {
  return result == ncclInvalidUsage ? "a use that the stand-in lacks"
                                    : "the stand-in's call failed";
}

ncclResult_t ncclGetUniqueId(ncclUniqueId* uniqueId) {
  static std::atomic<int> made = 0;
  *uniqueId = {};
  fmt::format_to(uniqueId->internal, "gpusim-nccl-{}-{}", getpid(), ++made);
  return ncclSuccess;
}

ncclResult_t ncclCommInitRank(ncclComm_t* comm, int nranks, ncclUniqueId commId, int rank) {
  const auto mesh = std::make_shared<gpusim::Mesh>(commId.internal, nranks, rank);
  const cudaError_t status = gpusim::answer([&](gpusim::Simulator& simulator) {
    *comm = create(simulator, ncclComm{{}, mesh}, "an NCCL communicator");
  });
  return status == cudaSuccess && !mesh->is_broken() ? ncclSuccess : ncclSystemError;
}

ncclResult_t ncclCommGetAsyncError(ncclComm_t comm, ncclResult_t* asyncError) {
  *asyncError = comm->mesh->is_broken() ? ncclRemoteError : ncclSuccess;
  return ncclSuccess;
}

ncclResult_t ncclCommDestroy(ncclComm_t comm) {
  return gpusim::release(comm, "an NCCL communicator") == cudaSuccess ? ncclSuccess
                                                                      : ncclInvalidArgument;
}

ncclResult_t ncclCommAbort(ncclComm_t comm) {
  comm->mesh->hang_up();
  return ncclCommDestroy(comm);
}

ncclResult_t ncclAllReduce(const void* sendbuff, void* recvbuff, size_t count,
                           ncclDataType_t datatype, ncclRedOp_t op, ncclComm_t comm,
                           cudaStream_t stream) {
  if (op != ncclSum || (datatype != ncclFloat && datatype != ncclDouble)) {
    return ncclInvalidUsage;
  }
  return comm->enqueue(
      stream, "NCCL all-reduce", [=](gpusim::Mesh& mesh, const gpusim::DeviceAccess& device) {
        const auto run = [&]<class T>(T /*type*/) {
          const std::span<const T> own = device.read(static_cast<const T*>(sendbuff), count);
          gpusim::add_up(mesh, own, device.write(static_cast<T*>(recvbuff), count));
        };
        datatype == ncclFloat ? run(float{}) : run(double{});
      });
}

ncclResult_t ncclGroupStart() {
  gpusim::group = {.is_open = true};
  return ncclSuccess;
}

ncclResult_t ncclSend(const void* sendbuff, size_t count, ncclDataType_t datatype, int peer,
                      ncclComm_t comm, cudaStream_t stream) {
  return add_to_group({true, peer, static_cast<std::byte*>(const_cast<void*>(sendbuff)), count},
                      datatype, comm, stream);
}

ncclResult_t ncclRecv(void* recvbuff, size_t count, ncclDataType_t datatype, int peer,
                      ncclComm_t comm, cudaStream_t stream) {
  return add_to_group({false, peer, static_cast<std::byte*>(recvbuff), count}, datatype, comm,
                      stream);
}

ncclResult_t ncclGroupEnd() {
  const gpusim::Group ended = std::exchange(gpusim::group, {});
  if (ended.comm == nullptr) {
    return ncclSuccess;
  }
  return ended.comm->enqueue(
      ended.stream, "NCCL exchange",
      [ended](gpusim::Mesh& mesh, const gpusim::DeviceAccess& device) {
        std::vector<gpusim::Mesh::Message> leaving;
        std::vector<gpusim::Mesh::Message> arriving;
        for (const gpusim::Transfer& one : ended.transfers) {
          if (one.is_leaving) {
            leaving.push_back(
                {one.peer,
                 {const_cast<std::byte*>(device.read(one.items, one.bytes).data()), one.bytes}});
          } else {
            arriving.push_back({one.peer, device.write(one.items, one.bytes)});
          }
        }
        mesh.swap(leaving, arriving);
      });
}

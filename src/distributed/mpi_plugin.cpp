// The MPI plugin, which implements Comm.
#include "distributed/mpi_plugin.hpp"

#include <mpi.h>

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>
#include <string>

#include "base/failure.hpp"

namespace thalweg::detail {
namespace {

enum Tag : int { halo_tag, size_tag, bytes_tag, alarm_tag };

/// MPI counts in int.
constexpr Index longest_message = Index{1} << 30;

void check(int status) {
  if (status != MPI_SUCCESS) {
    std::array<char, MPI_MAX_ERROR_STRING> text{};
    int length = 0;
    MPI_Error_string(status, text.data(), &length);
    throw ResourceError("MPI failed: " + std::string(text.data(), length));
  }
}

bool is_running() {
  int started = 0;
  int finished = 0;
  MPI_Initialized(&started);
  MPI_Finalized(&finished);
  return started != 0 && finished == 0;
}

MPI_Datatype type_of(Index item_bytes) {
  return item_bytes == sizeof(float) ? MPI_FLOAT : MPI_DOUBLE;
}

class MpiComm final : public Comm {
public:
  explicit MpiComm(MPI_Comm callers) {
    check(MPI_Comm_dup(callers, &handle_));
    MPI_Comm_set_errhandler(handle_, MPI_ERRORS_RETURN);
    MPI_Comm_rank(handle_, &rank_);
    MPI_Comm_size(handle_, &count_);
    MPI_Comm node = MPI_COMM_NULL;
    check(MPI_Comm_split_type(handle_, MPI_COMM_TYPE_SHARED, rank_, MPI_INFO_NULL, &node));
    MPI_Comm_rank(node, &rank_on_node_);
    MPI_Comm_size(node, &count_on_node_);
    MPI_Comm_free(&node);
    requests_.reserve(2 * static_cast<std::size_t>(count_));
  }

  ~MpiComm() override {
    if (is_running()) {
      MPI_Comm_free(&handle_);
    }
  }

  int rank() const override { return rank_; }
  int count() const override { return count_; }
  int rank_on_node() const override { return rank_on_node_; }
  int count_on_node() const override { return count_on_node_; }

  void sum(std::span<double> items) override {
    if (items.size() >= Packet().size()) {
      sum_vector(items.data(), std::ssize(items), sizeof(double), {});
      return;
    }
    throw_if_interrupted();
    Packet packet{};
    std::ranges::copy(items, packet.begin());
    MPI_Request request = MPI_REQUEST_NULL;
    const int started = start_sum(packet, request);
    check(MPI_Wait(&request, MPI_STATUS_IGNORE));
    check(started);
    has_met_failure_ = packet.back() != 0;
    throw_if_interrupted();
    std::copy_n(packet.begin(), items.size(), items.begin());
  }

  void sum_vector(void* items, Index length, Index item_bytes, std::span<double> beside) override {
    sum(beside);
    for (Index done = 0; done < length; done += longest_message) {
      check(MPI_Allreduce(MPI_IN_PLACE, static_cast<std::byte*>(items) + done * item_bytes,
                          static_cast<int>(std::min(longest_message, length - done)),
                          type_of(item_bytes), MPI_SUM, handle_));
    }
  }

  std::vector<Index> gather(Index own) override {
    std::vector<Index> all(count_);
    agree();
    check(MPI_Allgather(&own, 1, MPI_INT64_T, all.data(), 1, MPI_INT64_T, handle_));
    return all;
  }

  std::vector<std::byte> allgatherv(std::span<const std::byte> own) override {
    const std::vector<Index> sizes = gather(std::ssize(own));
    const Index total = std::reduce(sizes.begin(), sizes.end());
    if (total > longest_message) {
      throw ResourceError("the ranks have over a gigabyte to share with all others");
    }
    const std::vector<int> counts(sizes.begin(), sizes.end());
    std::vector<int> starts(count_);
    std::exclusive_scan(counts.begin(), counts.end(), starts.begin(), 0);
    std::vector<std::byte> all(total);
    if (total > 0) {
      agree();
      check(MPI_Allgatherv(own.data(), counts[rank_], MPI_BYTE, all.data(), counts.data(),
                           starts.data(), MPI_BYTE, handle_));
    }
    return all;
  }

  /// The bits of such doubles are in the same order as their values, and put a NaN above all.
  double largest(double own) override {
    auto bits = std::bit_cast<Index>(own);
    agree();
    check(MPI_Allreduce(MPI_IN_PLACE, &bits, 1, MPI_INT64_T, MPI_MAX, handle_));
    return std::bit_cast<double>(bits);
  }

  AllToAllBuffers alltoallv(const AllToAllBuffers& buffers) override {
    std::vector<Index> sizes(count_);
    std::ranges::transform(buffers, sizes.begin(),
                           [](const auto& buffer) { return std::ssize(buffer); });
    sizes = announce(sizes);
    AllToAllBuffers arrived(count_);
    for (int other = 0; other < count_; ++other) {
      arrived[other].resize(sizes[other]);
    }
    agree();
    for (int other = 0; other < count_; ++other) {
      start_in_pieces(MPI_Irecv, arrived[other].data(), std::ssize(arrived[other]), other);
      start_in_pieces(MPI_Isend, buffers[other].data(), std::ssize(buffers[other]), other);
    }
    wait_for_requests();
    return arrived;
  }

  void exchange(const Halo& halo, const void* sent, void* received, Index item_bytes) override {
    agree();
    for (const Halo::Neighbour& other : halo.neighbours) {
      start_in_pieces(MPI_Irecv,
                      static_cast<std::byte*>(received) + other.received.first * item_bytes,
                      other.received.size() * item_bytes, other.rank);
      start_in_pieces(MPI_Isend,
                      static_cast<const std::byte*>(sent) + other.sent.first * item_bytes,
                      other.sent.size() * item_bytes, other.rank);
    }
    wait_for_requests();
  }

  void begin_exchange(const Halo& halo, const void* sent, void* received,
                      Index item_bytes) override {
    throw_if_interrupted();
    for (const Halo::Neighbour& other : halo.neighbours) {
      check(MPI_Irecv(static_cast<std::byte*>(received) + other.received.first * item_bytes,
                      static_cast<int>(other.received.size()), type_of(item_bytes), other.rank,
                      halo_tag, handle_, &requests_.emplace_back()));
      check(MPI_Isend(static_cast<const std::byte*>(sent) + other.sent.first * item_bytes,
                      static_cast<int>(other.sent.size()), type_of(item_bytes), other.rank,
                      halo_tag, handle_, &requests_.emplace_back()));
    }
  }

  void end_exchange() override { wait_for_requests(); }

  void arm_alarm() override { is_armed_ = true; }

  bool is_alarmed() override {
    int has_arrived = 0;
    check(MPI_Iprobe(MPI_ANY_SOURCE, alarm_tag, handle_, &has_arrived, MPI_STATUS_IGNORE));
    return has_arrived != 0;
  }

  [[noreturn]] void fail(const std::exception_ptr& failure,
                         const std::function<void()>& clean_up) override {
    const Failure own = Failure::of(failure);
    const bool is_own = own.kind != Failure::of_another_rank;
    for (int other = 0; other < count_ && is_armed_; ++other) {
      check(MPI_Isend(nullptr, 0, MPI_BYTE, other, alarm_tag, handle_, &requests_.emplace_back()));
    }
    is_failing_ = true;
    clean_up();
    is_failing_ = false;
    if (!std::exchange(has_met_failure_, false)) {
      stand_in_until_next_sum();
    }
    const Failure first = first_failure(own);
    if (is_own) {
      std::rethrow_exception(failure);
    }
    first.raise();
  }

  bool is_failing() const override { return is_failing_; }

private:
  /// The fixed shape of the allreduce that begins every collective. It fills a cache line, and its
  /// last item counts the ranks that have failed.
  using Packet = std::array<double, 8>;

  void throw_if_interrupted() const {
    if (has_met_failure_) {
      throw Interrupted();
    }
  }

  /// The allreduce is non-blocking on every rank, since a failing rank's must be, and MPI does not
  /// match blocking collectives with non-blocking ones.
  int start_sum(Packet& packet, MPI_Request& request) const {
    return MPI_Iallreduce(MPI_IN_PLACE, packet.data(), static_cast<int>(packet.size()), MPI_DOUBLE,
                          MPI_SUM, handle_, &request);
  }

  /// Sends each rank its size unless that is 0, and returns the sizes that arrive. A rank does not
  /// know who will send, so all go on receiving until a non-blocking barrier shows that every
  /// message has been taken (Hoefler, Siebert and Lumsdaine, 2010).
  std::vector<Index> announce(const std::vector<Index>& sizes) {
    std::vector<Index> arrived(count_);
    arrived[rank_] = sizes[rank_];
    agree();
    for (int other = 0; other < count_; ++other) {
      if (sizes[other] > 0 && other != rank_) {
        check(MPI_Issend(&sizes[other], 1, MPI_INT64_T, other, size_tag, handle_,
                         &requests_.emplace_back()));
      }
    }
    const auto receive_until_done = [&] {
      for (int is_done = 0; is_done == 0;) {
        int has_arrived = 0;
        MPI_Status status{};
        check(MPI_Iprobe(MPI_ANY_SOURCE, size_tag, handle_, &has_arrived, &status));
        if (has_arrived != 0) {
          check(MPI_Recv(&arrived[status.MPI_SOURCE], 1, MPI_INT64_T, status.MPI_SOURCE, size_tag,
                         handle_, MPI_STATUS_IGNORE));
        }
        check(MPI_Testall(static_cast<int>(requests_.size()), requests_.data(), &is_done,
                          MPI_STATUSES_IGNORE));
      }
      requests_.clear();
    };
    receive_until_done();
    check(MPI_Ibarrier(handle_, &requests_.emplace_back()));
    receive_until_done();
    return arrived;
  }

  /// `start` is MPI_Isend or MPI_Irecv.
  template <class Start, class Byte>
  void start_in_pieces(Start start, Byte* bytes, Index count, int other) {
    for (Index done = 0; done < count; done += longest_message) {
      check(start(bytes + done, static_cast<int>(std::min(longest_message, count - done)), MPI_BYTE,
                  other, bytes_tag, handle_, &requests_.emplace_back()));
    }
  }

  void wait_for_requests() {
    const int status =
        MPI_Waitall(static_cast<int>(requests_.size()), requests_.data(), MPI_STATUSES_IGNORE);
    requests_.clear();
    check(status);
  }

  /// Joins the next allreduce with the error flag set. Neighbours may have halo exchanges to get
  /// through before they reach it, and each of those gets an empty reply.
  void stand_in_until_next_sum() const {
    Packet packet{};
    packet.back() = 1;
    MPI_Request request = MPI_REQUEST_NULL;
    const int started = start_sum(packet, request);
    std::vector<std::byte> unwanted;
    for (int is_done = 0; is_done == 0;) {
      int has_arrived = 0;
      MPI_Status status{};
      check(MPI_Iprobe(MPI_ANY_SOURCE, halo_tag, handle_, &has_arrived, &status));
      if (has_arrived != 0) {
        int bytes = 0;
        MPI_Get_count(&status, MPI_BYTE, &bytes);
        unwanted.resize(bytes);
        check(MPI_Sendrecv(nullptr, 0, MPI_BYTE, status.MPI_SOURCE, halo_tag, unwanted.data(),
                           bytes, MPI_BYTE, status.MPI_SOURCE, halo_tag, handle_,
                           MPI_STATUS_IGNORE));
      }
      check(MPI_Request_get_status(request, &is_done, MPI_STATUS_IGNORE));
    }
    check(MPI_Wait(&request, MPI_STATUS_IGNORE));
    check(started);
  }

  /// Returns the failure of the lowest rank that failed. It also receives the alarms, so that none
  /// is left for later.
  Failure first_failure(Failure own) {
    std::vector<int> kinds(count_);
    const int kind = own.kind;
    check(MPI_Allgather(&kind, 1, MPI_INT, kinds.data(), 1, MPI_INT, handle_));
    int first = count_;
    for (int other = count_ - 1; other >= 0; --other) {
      first = kinds[other] != Failure::of_another_rank ? other : first;
      if (is_armed_) {
        check(MPI_Recv(nullptr, 0, MPI_BYTE, other, alarm_tag, handle_, MPI_STATUS_IGNORE));
      }
    }
    wait_for_requests();
    if (first == count_) {
      return {Failure::device, "the communication between the GPUs failed"};
    }
    auto length = static_cast<int>(own.message.size());
    check(MPI_Bcast(&length, 1, MPI_INT, first, handle_));
    own.message.resize(length);
    check(MPI_Bcast(own.message.data(), length, MPI_CHAR, first, handle_));
    return {static_cast<Failure::Kind>(kinds[first]),
            "on rank " + std::to_string(first) + ": " + own.message};
  }

  MPI_Comm handle_ = MPI_COMM_NULL;
  int rank_ = 0;
  int count_ = 0;
  int rank_on_node_ = 0;
  int count_on_node_ = 0;
  std::vector<MPI_Request> requests_;
  bool has_met_failure_ = false;
  bool is_failing_ = false;
  bool is_armed_ = false;
};

std::shared_ptr<Comm> open_comm(Communicator given) {
  if (!is_running()) {
    throw InvalidInput(
        "the options give a communicator, but MPI is not running; call MPI_Init first");
  }
  MPI_Comm callers = MPI_Comm_f2c(given.handle);
  int joins_two_groups = 0;
  if (callers == MPI_Comm{} || callers == MPI_COMM_NULL ||
      MPI_Comm_test_inter(callers, &joins_two_groups) != MPI_SUCCESS || joins_two_groups != 0) {
    throw InvalidInput("the communicator is null, unknown to MPI, or one between two groups");
  }
  return std::make_shared<MpiComm>(callers);
}

Communicator start_world() {
  int has_started = 0;
  if (MPI_Initialized(&has_started); has_started != 0) {
    throw InvalidInput("MPI has been initialised already; use thalweg::communicator() instead");
  }
  int provided = 0;
  check(MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided));
  return {static_cast<int>(MPI_Comm_c2f(MPI_COMM_WORLD))};
}

/// No rank may exit before the first has printed, since mpirun ends all at a failing exit status.
void finish_world() {
  MPI_Barrier(MPI_COMM_WORLD);
  MPI_Finalize();
}

constexpr MpiPlugin mpi_table{open_comm, start_world, finish_world};

}  // namespace

extern "C" const PluginEntry thalweg_plugin{build_hash, &mpi_table};

}  // namespace thalweg::detail

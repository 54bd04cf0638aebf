// Counts what a process asks of MPI, through its profiling interface. It defines MPI's functions,
// weakly so that several files may include it, and the program must export them to the plugin.
#pragma once

#include <mpi.h>

#include <cstdint>

struct Traffic {
  /// These two count what is sent to single ranks, and the next what is received from them.
  std::int64_t messages = 0;
  std::int64_t bytes = 0;
  std::int64_t received_messages = 0;
  /// The allreduces of one cache line, with which every collective begins.
  std::int64_t sums = 0;
  /// The searches for the ranks that will send something, each of which plans an exchange.
  std::int64_t searches = 0;
  /// The results of all allreduces and allgathers.
  std::int64_t collective_bytes = 0;

  Traffic operator-(const Traffic& earlier) const {
    return {messages - earlier.messages,
            bytes - earlier.bytes,
            received_messages - earlier.received_messages,
            sums - earlier.sums,
            searches - earlier.searches,
            collective_bytes - earlier.collective_bytes};
  }
};

inline Traffic traffic;

inline std::int64_t bytes_of(std::int64_t count, MPI_Datatype datatype) {
  int item_bytes = 0;
  PMPI_Type_size(datatype, &item_bytes);
  return count * item_bytes;
}

inline int size_of(MPI_Comm comm) {
  int ranks = 0;
  PMPI_Comm_size(comm, &ranks);
  return ranks;
}

// NOLINTBEGIN(misc-definitions-in-headers)
[[gnu::weak]] int MPI_Isend(const void* buf, int count, MPI_Datatype datatype, int dest, int tag,
                            MPI_Comm comm, MPI_Request* request) {
  ++traffic.messages;
  traffic.bytes += bytes_of(count, datatype);
  return PMPI_Isend(buf, count, datatype, dest, tag, comm, request);
}

[[gnu::weak]] int MPI_Issend(const void* buf, int count, MPI_Datatype datatype, int dest, int tag,
                             MPI_Comm comm, MPI_Request* request) {
  ++traffic.messages;
  traffic.bytes += bytes_of(count, datatype);
  return PMPI_Issend(buf, count, datatype, dest, tag, comm, request);
}

[[gnu::weak]] int MPI_Irecv(void* buf, int count, MPI_Datatype datatype, int source, int tag,
                            MPI_Comm comm, MPI_Request* request) {
  ++traffic.received_messages;
  return PMPI_Irecv(buf, count, datatype, source, tag, comm, request);
}

[[gnu::weak]] int MPI_Ibarrier(MPI_Comm comm, MPI_Request* request) {
  ++traffic.searches;
  return PMPI_Ibarrier(comm, request);
}

[[gnu::weak]] int MPI_Iallreduce(const void* sendbuf, void* recvbuf, int count,
                                 MPI_Datatype datatype, MPI_Op op, MPI_Comm comm,
                                 MPI_Request* request) {
  ++traffic.sums;
  traffic.collective_bytes += bytes_of(count, datatype);
  return PMPI_Iallreduce(sendbuf, recvbuf, count, datatype, op, comm, request);
}

[[gnu::weak]] int MPI_Allreduce(const void* sendbuf, void* recvbuf, int count,
                                MPI_Datatype datatype, MPI_Op op, MPI_Comm comm) {
  traffic.collective_bytes += bytes_of(count, datatype);
  return PMPI_Allreduce(sendbuf, recvbuf, count, datatype, op, comm);
}

[[gnu::weak]] int MPI_Allgather(const void* sendbuf, int sendcount, MPI_Datatype sendtype,
                                void* recvbuf, int recvcount, MPI_Datatype recvtype,
                                MPI_Comm comm) {
  traffic.collective_bytes += size_of(comm) * bytes_of(recvcount, recvtype);
  return PMPI_Allgather(sendbuf, sendcount, sendtype, recvbuf, recvcount, recvtype, comm);
}

[[gnu::weak]] int MPI_Allgatherv(const void* sendbuf, int sendcount, MPI_Datatype sendtype,
                                 void* recvbuf, const int recvcounts[], const int displs[],
                                 MPI_Datatype recvtype, MPI_Comm comm) {
  for (int rank = 0; rank < size_of(comm); ++rank) {
    traffic.collective_bytes += bytes_of(recvcounts[rank], recvtype);
  }
  return PMPI_Allgatherv(sendbuf, sendcount, sendtype, recvbuf, recvcounts, displs, recvtype, comm);
}
// NOLINTEND(misc-definitions-in-headers)

template <class Work>
Traffic traffic_of(const Work& work) {
  traffic = {};
  work();
  return traffic;
}

/// What steps 33 to 64 add to a run. run(steps) takes that many.
template <class Run>
Traffic traffic_of_32_steps(const Run& run) {
  const Traffic shorter = traffic_of([&] { run(32); });
  return traffic_of([&] { run(64); }) - shorter;
}

// Counts what a process asks of MPI, through its profiling interface. It defines MPI's functions,
// weakly so that several files may include it, and the program must export them to the plugin.
#pragma once

#include <mpi.h>

#include <cstdint>

struct Traffic {
  std::int64_t messages = 0;
  std::int64_t bytes = 0;
  std::int64_t sums = 0;
};

inline Traffic traffic;

// NOLINTBEGIN(misc-definitions-in-headers)
[[gnu::weak]] int MPI_Isend(const void* buf, int count, MPI_Datatype datatype, int dest, int tag,
                            MPI_Comm comm, MPI_Request* request) {
  int item_bytes = 0;
  PMPI_Type_size(datatype, &item_bytes);
  ++traffic.messages;
  traffic.bytes += std::int64_t{count} * item_bytes;
  return PMPI_Isend(buf, count, datatype, dest, tag, comm, request);
}

[[gnu::weak]] int MPI_Iallreduce(const void* sendbuf, void* recvbuf, int count,
                                 MPI_Datatype datatype, MPI_Op op, MPI_Comm comm,
                                 MPI_Request* request) {
  ++traffic.sums;
  return PMPI_Iallreduce(sendbuf, recvbuf, count, datatype, op, comm, request);
}
// NOLINTEND(misc-definitions-in-headers)

/// What steps 33 to 64 add to a run. run(steps) takes that many.
template <class Run>
Traffic traffic_of_32_steps(const Run& run) {
  traffic = {};
  run(32);
  traffic = {-traffic.messages, -traffic.bytes, -traffic.sums};
  run(64);
  return traffic;
}

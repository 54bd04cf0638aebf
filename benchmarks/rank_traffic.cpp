// Counts what the busiest rank sends in a step of Jacobi-CG, and the steps that each preconditioner
// takes on this many ranks. It times nothing, so there may be more ranks than cores.
#include <fmt/core.h>

#include <iostream>
#include <thalweg/mpi.hpp>
#include <thalweg/thalweg.hpp>

#include "distributed/traffic.hpp"

namespace {

using namespace thalweg;

void count_for(const char* specification, int rank, int ranks) {
  const Matrix<double> rows = generate_rows(specification, {rank, ranks});
  const std::vector<double> b(rows.rows(), 1.0);
  const auto steps_of = [&](Options options) {
    std::vector<double> x(rows.rows());
    options.device = Device::cpu();
    options.communicator = communicator(MPI_COMM_WORLD);
    return solve(rows, b, x, options).iterations;
  };
  Traffic most = traffic_of_32_steps([&](Index steps) {
    steps_of({.preconditioner = Preconditioner::jacobi, .max_iterations = steps});
  });
  for (std::int64_t* const count : {&most.messages, &most.bytes, &most.sums}) {
    MPI_Allreduce(MPI_IN_PLACE, count, 1, MPI_INT64_T, MPI_MAX, MPI_COMM_WORLD);
  }
  std::string line =
      fmt::format("{:<16}{:2} ranks: {} messages, {:6} bytes and {} sums a step;", specification,
                  ranks, most.messages / 32, most.bytes / 32, most.sums / 32);
  for (const Preconditioner kind : {Preconditioner::jacobi, Preconditioner::chebyshev,
                                    Preconditioner::fsai, Preconditioner::amg}) {
    line += fmt::format(" {} {}", to_string(kind), steps_of({.preconditioner = kind}));
  }
  if (rank == 0) {
    std::cout << line << '\n';
  }
}

}  // namespace

int main(int argc, char** argv) try {
  int rank = 0;
  int ranks = 0;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  for (const char* const specification : {"poisson3d:64", "graph3d:100000"}) {
    count_for(specification, rank, ranks);
  }
  MPI_Finalize();
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}

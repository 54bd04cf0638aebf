// Counts, on this many ranks, what multigrid costs the busiest one at a fixed size per rank, or
// else the iterations on the generators and files that are named. It times nothing, so there may be
// more ranks than cores.
#include <fmt/core.h>

#include <iostream>

#include "distributed/weak_scaling.hpp"
#include "peak_memory.hpp"

namespace {

using namespace thalweg;

std::string describe(const Traffic& counts) {
  return fmt::format("{:4} messages sent, {:4} received, {:6.1f} KB, {:3} sums, {:5.1f} KB in them",
                     counts.messages, counts.received_messages,
                     static_cast<double>(counts.bytes) / 1e3, counts.sums,
                     static_cast<double>(counts.collective_bytes) / 1e3);
}

std::string count_weak_scaling(int axes) {
  const CubeOfRank cube(40, axes, MPI_COMM_WORLD);
  // A first run loads the plugin, and lets MPI touch its own buffers.
  count_multigrid(cube, MPI_COMM_WORLD);
  ScalingCounts counts;
  double bytes = race::peak_bytes_of([&] { counts = count_multigrid(cube, MPI_COMM_WORLD); });
  MPI_Allreduce(MPI_IN_PLACE, &bytes, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
  return fmt::format("{} levels, {} iterations, {:.1f} MB\n  set-up:    {}\n  iteration: {}",
                     counts.levels, counts.iterations, bytes / 1e6, describe(counts.setup),
                     describe(counts.iteration));
}

/// A file NAME.npz has its b in NAME.b.npy.
std::string count_iterations(const std::string& name, const RowShare& share) {
  const bool is_file = name.ends_with(".npz");
  const Matrix<double> rows = is_file ? read_rows(name, share) : generate_rows(name, share);
  const Index size = rows.columns();
  const std::vector<double> b =
      is_file ? read_vector(std::filesystem::path(name).replace_extension(".b.npy"))
              : std::vector<double>(size, 1.0);
  std::string line = std::filesystem::path(name).filename().string() + ":";
  for (const Preconditioner kind : {Preconditioner::amg, Preconditioner::fsai}) {
    std::vector<double> x(rows.rows());
    const Result result = solve(rows, std::span(b).subspan(share.first(size), x.size()), x,
                                {.preconditioner = kind,
                                 .device = Device::cpu(),
                                 .communicator = communicator(MPI_COMM_WORLD)});
    line += fmt::format(" {} {}", to_string(kind), result.iterations);
  }
  return line;
}

}  // namespace

int main(int argc, char** argv) try {
  int rank = 0;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  const int ranks = size_of(MPI_COMM_WORLD);
  const auto report = [&](const std::string& text) {
    if (rank == 0) {
      fmt::print("{:2} ranks, {}\n", ranks, text);
    }
  };
  if (argc == 1) {
    report("in a row: " + count_weak_scaling(1));
    report("in a block: " + count_weak_scaling(3));
  }
  for (const char* const name : std::span(argv + 1, argv + argc)) {
    report(count_iterations(name, {rank, ranks}));
  }
  MPI_Finalize();
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}

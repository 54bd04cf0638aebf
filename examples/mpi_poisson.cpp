// Poisson's equation on a square, with each rank assembling its own lines of the grid.
#include <iostream>
#include <thalweg/mpi.hpp>
#include <thalweg/thalweg.hpp>
#include <vector>

namespace {

using thalweg::Index;

bool solve_poisson(int rank, int ranks) {
  constexpr Index side = 200;
  const Index first = side * (side * rank / ranks);
  const Index end = side * (side * (rank + 1) / ranks);

  std::vector<Index> offsets{0};
  std::vector<Index> columns;  // These count over the whole grid.
  std::vector<double> values;
  for (Index i = first; i < end; ++i) {
    for (const Index j : {i - side, i - 1, i, i + 1, i + side}) {
      if (j >= 0 && j < side * side && (j / side == i / side || j % side == i % side)) {
        columns.push_back(j);
        values.push_back(i == j ? 4 : -1);
      }
    }
    offsets.push_back(std::ssize(values));
  }

  const thalweg::Csr<double> rows{end - first, side * side, offsets, columns, values};
  const std::vector<double> b(end - first, 1.0);
  std::vector<double> x(end - first);
  const auto result =
      thalweg::solve(rows, b, x, {.communicator = thalweg::communicator(MPI_COMM_WORLD)});
  if (rank == 0) {
    std::cout << result << '\n';
  }
  return result.converged();
}

}  // namespace

int main(int argc, char** argv) {
  int provided = 0;
  int rank = 0;
  int ranks = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  int status = 2;
  try {
    status = solve_poisson(rank, ranks) ? 0 : 1;
  } catch (const std::exception& error) {
    // Every rank gets here if any does.
    std::cerr << error.what() << '\n';
  }
  MPI_Finalize();
  return status;
}

// Counts what multigrid costs the busiest rank, when every rank has a cube of the same size.
#pragma once

#include <array>
#include <cmath>
#include <thalweg/mpi.hpp>
#include <thalweg/thalweg.hpp>

#include "distributed/traffic.hpp"

/// A rank's rows of the seven-point Laplacian. The cubes are stacked along so many axes, as evenly
/// as their number allows, which must be a power of two.
class CubeOfRank {
public:
  using Index = thalweg::Index;

  CubeOfRank(Index side, int axes, MPI_Comm comm) : side_(side) {
    int rank = 0;
    MPI_Comm_rank(comm, &rank);
    for (int axis = 0, rest = size_of(comm); rest > 1; rest /= 2, axis = (axis + 1) % axes) {
      cubes_[axis] *= 2;
    }
    const Place cube{rank % cubes_[0], rank / cubes_[0] % cubes_[1], rank / cubes_[0] / cubes_[1]};
    for (Index i = 0; i < rows(); ++i) {
      add_row({cube[0] * side + i % side, cube[1] * side + i / side % side,
               cube[2] * side + i / side / side});
    }
  }

  Index rows() const { return side_ * side_ * side_; }

  thalweg::Matrix<double> matrix() const {
    return thalweg::Csr<double>{rows(), rows() * cubes_[0] * cubes_[1] * cubes_[2], offsets_,
                                columns_, values_};
  }

private:
  using Place = std::array<Index, 3>;

  Index number_of(const Place& place) const {
    Index cube = 0;
    Index within = 0;
    for (int axis = 2; axis >= 0; --axis) {
      cube = cube * cubes_[axis] + place[axis] / side_;
      within = within * side_ + place[axis] % side_;
    }
    return cube * rows() + within;
  }

  void add_row(const Place& place) {
    std::vector<Index> row{number_of(place)};
    for (int k = 0; k < 6; ++k) {
      Place next = place;
      next[k / 2] += k % 2 == 0 ? -1 : 1;
      if (next[k / 2] >= 0 && next[k / 2] < side_ * cubes_[k / 2]) {
        row.push_back(number_of(next));
      }
    }
    std::ranges::sort(row);
    for (const Index column : row) {
      columns_.push_back(column);
      values_.push_back(column == number_of(place) ? 6 : -1);
    }
    offsets_.push_back(std::ssize(values_));
  }

  Index side_;
  Place cubes_{1, 1, 1};
  std::vector<Index> offsets_{0};
  std::vector<Index> columns_;
  std::vector<double> values_;
};

/// Each count is the largest of any rank.
struct ScalingCounts {
  Traffic setup;
  Traffic iteration;
  thalweg::Index iterations = 0;
  int levels = 0;
};

inline ScalingCounts count_multigrid(const CubeOfRank& cube, MPI_Comm comm) {
  const std::vector<double> b(cube.rows(), 1.0);
  thalweg::Options options{.preconditioner = thalweg::Preconditioner::amg,
                           .device = thalweg::Device::cpu(),
                           .communicator = thalweg::communicator(comm)};
  std::optional<thalweg::Solver<double>> solver;
  ScalingCounts counts{traffic_of([&] { solver.emplace(cube.matrix(), options); }), {}};
  const auto traffic_up_to = [&](thalweg::Index limit) {
    options.max_iterations = limit;
    solver->set_options(options);
    std::vector<double> x(cube.rows());
    return traffic_of([&] {
      const thalweg::Result result = solver->solve(b, x);
      counts.iterations = result.iterations;
      counts.levels =
          result.preconditioner_statistics.value_or(thalweg::PreconditionerStatistics{}).levels;
    });
  };
  // What only the first solve does belongs to the set-up.
  const Traffic first = traffic_up_to(1);
  const Traffic later = traffic_up_to(1);
  counts.setup = counts.setup - (later - first);
  counts.iteration = traffic_up_to(2) - later;
  traffic_up_to(1000);
  for (Traffic* const own : {&counts.setup, &counts.iteration}) {
    PMPI_Allreduce(MPI_IN_PLACE, own, sizeof(Traffic) / sizeof(std::int64_t), MPI_INT64_T, MPI_MAX,
                   comm);
  }
  return counts;
}

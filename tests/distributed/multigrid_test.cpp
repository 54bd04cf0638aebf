// Multigrid and FSAI take about the iterations of one process, however the rows are distributed.
#include "distributed/ranks_fixture.hpp"
#include "distributed/traffic.hpp"
#include "support/partitioned_meshes.hpp"

namespace thalweg::test {
namespace {

/// Returns the options for a part of the rows.
using OptionsFor = std::function<Options(Part)>;

Options plain_amg(Part /*part*/) { return {.preconditioner = Preconditioner::amg}; }

struct Reference {
  Index iterations = 0;
  int levels = 0;
  int block_size = 0;
  double grid_complexity = 0;
};

/// One rank solves alone, and tells the others.
Reference solved_alone(const Entries& matrix, const Vector& b, const Options& options) {
  Reference reference;
  if (world_rank() == 0) {
    const Result result = solve_in(matrix.csr(), b, alone(options)).result;
    const PreconditionerStatistics built = statistics_of(result);
    reference = {result.iterations, built.levels, built.block_size, built.grid_complexity};
  }
  MPI_Bcast(&reference, sizeof reference, MPI_BYTE, 0, MPI_COMM_WORLD);
  return reference;
}

/// Even, and uneven with empty ranks. The simulator has time only for the second.
std::vector<Part> shares_of(Index rows, Index granule = 1) {
  std::vector<Part> parts{part_by(rows / granule, {0, 5, 1, 3})};
  if (!tests_gpus()) {
    parts.push_back(even_part(rows / granule));
  }
  for (Part& part : parts) {
    part = {part.first * granule, part.end * granule};
  }
  return parts;
}

void expect_iterations_of_one_process(const Entries& matrix,
                                      const OptionsFor& options_for = plain_amg,
                                      Index granule = 1) {
  const Vector b(matrix.size, 1);
  const Reference serial = solved_alone(matrix, b, options_for({0, matrix.size}));
  for (const Part part : shares_of(matrix.size, granule)) {
    const auto [result, x] = solve_spread(matrix, b, part, options_for(part), RowForm::sorted_csr);
    EXPECT_TRUE(result.converged()) << result;
    EXPECT_LE(relative_residual(matrix, b, x), 1e-8);
    EXPECT_NEAR(result.iterations, serial.iterations, 0.2 * serial.iterations);
    EXPECT_EQ(statistics_of(result).block_size, serial.block_size);
  }
}

Entries generated(const std::string& name, int size, int simulated_size) {
  return entries_of(generate(name + ":" + std::to_string(tests_gpus() ? simulated_size : size)));
}

OptionsFor with_coordinates(const Vector& positions, Index axes, Index rows_per_position) {
  return [&positions, axes, rows_per_position](Part part) {
    Options options = plain_amg(part);
    const Index count = part.size() / rows_per_position;
    const auto own = std::span(positions).subspan(part.first / rows_per_position * axes);
    options.coordinates = Dense<double>{count, axes, own.first(count * axes)};
    return options;
  };
}

TEST(MultigridOverRanks, KeepsItsIterationsOnPoisson) {
  expect_iterations_of_one_process(generated("poisson3d", 34, 10));
}

TEST(MultigridOverRanks, KeepsItsIterationsOnJumpingCoefficients) {
  expect_iterations_of_one_process(generated("diffusion3d", 24, 9));
}

TEST(MultigridOverRanks, KeepsItsIterationsOnElasticityWhoseNodesTheRanksSplit) {
  expect_iterations_of_one_process(generated("elasticity3d", 9, 4));
}

TEST(MultigridOverRanks, KeepsItsIterationsOnAGraph) {
  expect_iterations_of_one_process(generated("graph3d", 15000, 700));
}

TEST(MultigridOverRanks, KeepsItsIterationsOnBisectedTriangles) {
  expect_iterations_of_one_process(
      SimplexMesh(2, tests_gpus() ? 28 : 110).assemble(false).bisected().matrix);
}

TEST(MultigridOverRanks, KeepsItsIterationsOnABisectedReservoir) {
  expect_iterations_of_one_process(reservoir(tests_gpus() ? 9 : 22).bisected().matrix);
}

TEST(MultigridOverRanks, KeepsItsIterationsOnBisectedTetrahedraWithCoordinates) {
  const MeshProblem body = SimplexMesh(3, tests_gpus() ? 5 : 13).assemble(true).bisected();
  expect_iterations_of_one_process(body.matrix, with_coordinates(body.positions, 3, 3), 3);
}

TEST(MeshOverRanks, IsFoundOrTakenAsByOneProcess) {
  const ElasticBody body = ElasticBody::on_rollers(tests_gpus() ? 4 : 7);
  expect_iterations_of_one_process(body.matrix);
  expect_iterations_of_one_process(body.matrix, with_coordinates(body.of_unknowns, 3, 1));
  expect_iterations_of_one_process(body.matrix, [&](Part part) {
    Options options = plain_amg(part);
    options.components = part.of(body.components);
    return options;
  });
  const Matrix<double> modes = rigid_body_modes(body.unknown_coordinates(), body.components);
  expect_iterations_of_one_process(body.matrix, [&](Part part) {
    Options options = plain_amg(part);
    const std::span<const double> items = std::get<Dense<double>>(modes.form()).values;
    options.near_null_space =
        Dense<double>{part.size(), 6, items.subspan(6 * part.first, 6 * part.size())};
    return options;
  });
}

TEST(MeshOverRanks, ShortAggregatesOfAThinPlateAreMergedAcrossRanks) {
  const ElasticPlate plate(tests_gpus() ? 6 : 14, 1, 0.02);
  expect_iterations_of_one_process(plate.matrix, with_coordinates(plate.positions, 3, 3), 3);
}

TEST(MeshOverRanks, CoordinatesInDifferentDimensionsAreRefused) {
  if (world_size() == 1) {
    GTEST_SKIP() << "it takes two";
  }
  const ElasticBody body = ElasticBody::interleaved(4);
  const Part nodes = even_part(body.matrix.size / 3);
  const Part part{3 * nodes.first, 3 * nodes.end};
  const Options options = with_coordinates(body.of_nodes, is_last_rank() ? 2 : 3, 3)(part);
  EXPECT_THAT(
      error_of([&] { solve_spread(body.matrix, Vector(body.matrix.size, 1), part, options); }),
      HasSubstr("2 columns, but 3 on another rank"));
}

TEST(HierarchyOverRanks, HasTheAggregatesOfOneProcess) {
  // The grid's second level is too large to be gathered on one rank. The mesh's order is random, so
  // its nodes are often two couplings apart by way of other ranks.
  for (const Entries& matrix :
       {entries_of(generate("poisson2d:120")), SimplexMesh(2, 24).assemble(false).matrix}) {
    const Vector b(matrix.size, 1);
    const Options options{.preconditioner = Preconditioner::amg, .max_iterations = 2};
    const Reference serial = solved_alone(matrix, b, options);
    const Solution spread =
        solve_spread(matrix, b, part_by(matrix.size, {1, 1, 0, 1}), options, RowForm::sorted_csr);
    EXPECT_EQ(statistics_of(spread.result).levels, serial.levels);
    EXPECT_EQ(statistics_of(spread.result).grid_complexity, serial.grid_complexity);
    const Vector x = solve_in(matrix.csr(), b, alone(options)).x;
    EXPECT_THAT(spread.x, is_near(x, 1e-3 * std::ranges::max(x)));
  }
}

TEST(ScalingOverRanks, RowsInARandomOrderCoarsenAsFastOnManyRanks) {
  const Entries matrix = SimplexMesh(2, tests_gpus() ? 16 : 40).assemble(false).matrix;
  const Vector b(matrix.size, 1);
  const Reference serial = solved_alone(matrix, b, plain_amg({}));
  const Result result = solve_spread(matrix, b, even_part(matrix.size), plain_amg({})).result;
  EXPECT_LE(statistics_of(result).grid_complexity - 1, 1.3 * (serial.grid_complexity - 1));
  EXPECT_NEAR(result.iterations, serial.iterations, 0.2 * serial.iterations);
}

TEST(HierarchyOverRanks, ASmallSystemIsGatheredAndSolvedDirectly) {
  const Entries matrix = random_spd(60, 4, 60, 1);
  const Vector answer = random_vector(matrix.size, 2);
  const Options options{.preconditioner = Preconditioner::amg, .precision = Precision::in_double};
  const auto [result, x] =
      solve_spread(matrix, matrix.times(answer), part_by(matrix.size, {0, 2, 3, 1}), options);
  EXPECT_EQ(result.iterations, 1);
  EXPECT_THAT(x, is_near(answer, 1e-12));
}

TEST(HierarchyOverRanks, ServesEverySmootherAndCycleAndASingularMatrix) {
  const Entries matrix = free_grid(tests_gpus() ? 16 : 70, 0);
  const Vector b = matrix.times(random_vector(matrix.size, 1));
  for (Options options : {Options{.smoother = Smoother::jacobi, .cycle = Cycle::w},
                          Options{.smoother = Smoother::l1_jacobi, .coarsest_size = 4},
                          Options{.precision = Precision::mixed}}) {
    options.preconditioner = Preconditioner::amg;
    const Index serial = solved_alone(matrix, b, options).iterations;
    const auto [result, x] = solve_spread(matrix, b, part_by(matrix.size, {2, 1, 0, 4}), options);
    EXPECT_LE(relative_residual(matrix, b, x), 1e-8);
    EXPECT_NEAR(result.iterations, serial, 0.2 * serial);
  }
}

TEST(FsaiOverRanks, KeepsItsCouplingsAndItsIterations) {
  const auto fsai = [](Part /*part*/) { return Options{.preconditioner = Preconditioner::fsai}; };
  expect_iterations_of_one_process(generated("diffusion3d", 14, 6), fsai);
  expect_iterations_of_one_process(SimplexMesh(2, tests_gpus() ? 10 : 40).assemble(false).matrix,
                                   fsai);
}

TEST(FsaiOverRanks, KeepsTheCouplingsToAHubWithoutSendingItsRow) {
  const Index size = tests_gpus() ? 1200 : 8000;
  Entries matrix = tridiagonal(size, 3);
  for (Index j = 0; j < size; ++j) {
    matrix.add_pair(0, j, j == 0 ? static_cast<double>(size) : -0.9);
  }
  const auto fsai = [](Part /*part*/) { return Options{.preconditioner = Preconditioner::fsai}; };
  expect_iterations_of_one_process(matrix, fsai);
  const OwnRows own(matrix, even_part(size));
  const auto bytes_to_set_up = [&](const Options& options) {
    return traffic_of([&] { Solver<double>(own.matrix(), over_ranks(options)); }).bytes;
  };
  const Index for_fsai =
      bytes_to_set_up(fsai({})) - bytes_to_set_up({.preconditioner = Preconditioner::jacobi});
  EXPECT_LT(for_fsai, size * Index{sizeof(double)});
}

class UpdateOverRanks : public testing::TestWithParam<Preconditioner> {};

TEST_P(UpdateOverRanks, KeepsThePlansOfAPatternAndNoticesANewOneOnAnyRank) {
  const Index side = tests_gpus() ? 16 : 90;
  const Entries first = free_grid(side, 0.01);
  const Part part = part_by(first.size, {3, 2, 0, 1});
  const Vector b = random_vector(first.size, 1);
  const OwnRows own(first, part);
  Solver<double> solver(own.matrix(), over_ranks({.preconditioner = GetParam()}));
  const auto solve_with = [&](const Entries& matrix, std::optional<Reuse> reuse) {
    const OwnRows next(matrix, part);
    traffic = {};
    if (reuse) {
      solver.update(next.matrix(), *reuse);
    }
    Vector x(part.size());
    const Result result = solver.solve(part.of(b), x);
    EXPECT_LE(relative_residual(matrix, b, gathered(x, part, matrix.size)), 1e-8);
    return result;
  };
  const Index iterations = solve_with(first, std::nullopt).iterations;
  for (const double factor : {2.0, 4.0}) {
    const Result result =
        solve_with(rescaled(first, [&](Index) { return factor; }), Reuse::analysis);
    EXPECT_TRUE(statistics_of(result).reused_analysis);
    EXPECT_EQ(result.iterations, iterations);
    EXPECT_EQ(traffic.searches, 0);
  }
  // These values change which couplings multigrid's truncation keeps.
  const Entries uneven =
      free_grid(side, 0.01, [](Index i, Index j) { return 2 + std::sin(i * j); });
  EXPECT_TRUE(statistics_of(solve_with(uneven, Reuse::analysis)).reused_analysis);

  Entries linked = first;
  linked.add_pair(0, first.size - 1, -0.005);
  EXPECT_FALSE(statistics_of(solve_with(linked, Reuse::analysis)).reused_analysis);
  EXPECT_EQ(traffic.searches > 0, world_size() > 1);
}

INSTANTIATE_TEST_SUITE_P(, UpdateOverRanks,
                         testing::Values(Preconditioner::amg, Preconditioner::fsai));

}  // namespace
}  // namespace thalweg::test

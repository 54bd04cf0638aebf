// Multigrid on matrices as finite-element codes make them: with stretched cells, eliminated
// supports, and unknowns in any order.
#include <random>

#include "support/elements.hpp"

namespace thalweg::test {
namespace {

Result multigrid_on(const Entries& matrix, Options options) {
  options.preconditioner = Preconditioner::amg;
  const Vector b(matrix.size, 1);
  const auto [result, x] = solve_in(matrix.csr(), b, options);
  EXPECT_EQ(result.status, Status::converged) << result;
  EXPECT_LE(relative_residual(matrix, b, x), options.rtol.value_or(1e-8));
  return result;
}

Index steps_on_cpu(const Entries& matrix) {
  return multigrid_on(matrix, {.rtol = 1e-7, .device = Device::cpu()}).iterations;
}

Entries boundary_layer(Index side) {
  return tensor_laplacian({graded_cells(side, 2), graded_cells(side, 1, 1e4)});
}

Entries stretched_grid(Index side) {
  return tensor_laplacian({graded_cells(side, 1), graded_cells(side, 30)});
}

TEST(Multigrid, StepsOnStretchedCellsAreFewAndGrowByAtMostHalf) {
  for (const auto& [make, most] :
       {std::pair(&boundary_layer, 60), std::pair(&stretched_grid, 40)}) {
    const Index few = steps_on_cpu(make(50));
    const Index more = steps_on_cpu(make(200));
    EXPECT_LE(more, most);
    EXPECT_LE(2 * more, 3 * few);
  }
}

TEST(Multigrid, CopesWithStretchedCellsInAnyOrder) {
  const Entries matrix = boundary_layer(80);
  std::vector<Index> order(matrix.size);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::shuffle(order, std::mt19937(1));
  EXPECT_LE(steps_on_cpu(submatrix(matrix, order)), 60);
}

TEST(Multigrid, CopesWithFlatAndWithLongHexahedra) {
  for (const double height : {0.02, 50.0}) {
    const Vector even = graded_cells(16, 1);
    EXPECT_LE(steps_on_cpu(tensor_laplacian({even, even, graded_cells(16, height)})), 40) << height;
  }
}

TEST_P(OnDevice, MultigridTakesTheStepsOfTheCpuOnABoundaryLayer) {
  const Entries matrix = boundary_layer(36);
  const Result result = multigrid_on(matrix, on_device({.rtol = 1e-7}));
  const auto expected = static_cast<double>(steps_on_cpu(matrix));
  EXPECT_LE(result.iterations, 40);
  EXPECT_NEAR(result.iterations, expected, expected / 10);
}

TEST(Multigrid, TakesNoScalarStencilForNodes) {
  // Their blocks are as full as those of elasticity. The layers of the last two are like the
  // components of a system.
  const auto cells = [](Index count) { return graded_cells(count, 1); };
  for (const Entries& matrix :
       {stretched_grid(30), boundary_layer(24), tensor_laplacian({cells(15), cells(20)}),
        tensor_laplacian({cells(12), cells(12), cells(6)}),
        tensor_laplacian({cells(20), cells(20), graded_cells(2, 0.1)}),
        tensor_laplacian({cells(20), cells(20), graded_cells(3, 0.15)})}) {
    const Result result = multigrid_on(matrix, {.rtol = 1e-6, .device = Device::cpu()});
    EXPECT_EQ(statistics_of(result).block_size, 1) << matrix.size << " rows";
  }
}

/// Returns a grid's Laplacian in which each point has become three that are coupled to the same
/// neighbours, like the nodes on an edge of a quartic element. Each has `components` unknowns.
Entries grid_of_triplets(Index components) {
  const Entries grid = entries_of(generate("poisson2d:12"));
  const Index size = 3 * components;
  Entries matrix{size * grid.size};
  for (const Entry& entry : grid.list) {
    for (Index k = 0; k < size * size; ++k) {
      const auto [i, j] = std::pair(k / size, k % size);
      const double own = i / components == j / components ? 14 : -1;
      const double material = i % components == j % components ? 2 : 1;
      matrix.list.push_back({size * entry.row + i, size * entry.column + j,
                             material * (entry.row == entry.column ? own : -1)});
    }
  }
  return matrix;
}

TEST_P(OnDevice, MultigridTakesNoNodesWithOnePatternForComponents) {
  for (const Index components : {1, 2}) {
    const Result result = multigrid_on(grid_of_triplets(components), on_device({}));
    EXPECT_EQ(statistics_of(result).block_size, components);
  }
}

TEST_P(OnDevice, MultigridCoarsensAPlateWhoseStrongCouplingsOnlyJoinPairs) {
  // Two nodes have as many unknowns as there are rigid-body modes.
  for (const Index layers : {1, 3}) {
    const ElasticPlate plate(7, layers, 0.06);
    const Result result =
        multigrid_on(plate.matrix, on_device({.rtol = 1e-6, .coordinates = plate.coordinates()}));
    EXPECT_GT(statistics_of(result).levels, 1) << layers;
    EXPECT_LT(result.iterations,
              multigrid_on(plate.matrix, {.rtol = 1e-6, .device = Device::cpu()}).iterations);
  }
}

/// Expects the steps of the interleaved body, give or take a fifth.
void expect_like(const Result& result, const Result& interleaved) {
  EXPECT_EQ(statistics_of(result).block_size, 3);
  EXPECT_LE(5 * result.iterations, 6 * interleaved.iterations);
}

class ElasticBodies {
public:
  explicit ElasticBodies(Device device)
      : side(device == Device::cpu() ? 12 : 5),
        device_(device),
        usual_(ElasticBody::interleaved(side)) {}

  Result solve(const ElasticBody& body, Options options = {}) const {
    options.device = device_;
    return multigrid_on(body.matrix, options);
  }

  /// These solve the interleaved body on the CPU.
  Result with_translations() const {
    return multigrid_on(usual_.matrix, {.device = Device::cpu()});
  }
  Result with_modes() const {
    const auto modes = rigid_body_modes(usual_.node_coordinates(), usual_.matrix.size);
    return multigrid_on(usual_.matrix, {.near_null_space = modes, .device = Device::cpu()});
  }

  int side;

private:
  Device device_;
  ElasticBody usual_;
};

TEST_P(OnDevice, MultigridFindsTheNodesOfUnknownsOrderedByComponent) {
  const ElasticBodies bodies(GetParam());
  const ElasticBody body = ElasticBody::by_component(bodies.side);
  expect_like(bodies.solve(body), bodies.with_translations());
  const Result best = bodies.with_modes();
  const auto modes = rigid_body_modes(body.unknown_coordinates(), body.components);
  expect_like(bodies.solve(body, {.near_null_space = modes}), best);
  expect_like(bodies.solve(body, {.coordinates = body.node_coordinates()}), best);
  expect_like(
      bodies.solve(body, {.coordinates = body.node_coordinates(), .components = body.components}),
      best);
}

TEST_P(OnDevice, MultigridFindsTheNodesBesideEliminatedSupports) {
  const ElasticBodies bodies(GetParam());
  const ElasticBody body = ElasticBody::on_rollers(bodies.side);
  expect_like(bodies.solve(body), bodies.with_translations());
  const auto modes = rigid_body_modes(body.unknown_coordinates(), body.components);
  const Result with_modes = bodies.solve(body, {.near_null_space = modes});
  expect_like(with_modes, bodies.with_modes());
  const Result mapped = bodies.solve(
      body, {.coordinates = body.unknown_coordinates(), .components = body.components});
  expect_like(mapped, with_modes);
  // The components that are inferred are the true ones, so the hierarchy is the same.
  EXPECT_EQ(bodies.solve(body, {.coordinates = body.unknown_coordinates()}).residual_norm,
            mapped.residual_norm);
}

TEST(Multigrid, FindsComponentsThoughZerosHaveBeenDropped) {
  const ElasticBodies bodies(Device::cpu());
  ElasticBody body = ElasticBody::by_component(bodies.side);
  std::erase_if(body.matrix.list, [](const Entry& entry) { return std::abs(entry.value) < 0.004; });
  for (Index i = 0; i < body.matrix.size; ++i) {
    body.matrix.add_pair(i, i, 0.02);
  }
  EXPECT_EQ(statistics_of(bodies.solve(body)).block_size, 3);
}

TEST(Multigrid, FindsTheNodesInTheComponentsIfThePatternHidesThem) {
  ElasticBody body = ElasticBody::interleaved(8);
  std::erase_if(body.matrix.list,
                [](const Entry& entry) { return entry.row % 3 != entry.column % 3; });
  EXPECT_EQ(statistics_of(multigrid_on(body.matrix, {.components = body.components})).block_size,
            3);
}

TEST(RigidBodyModes, OfAnyUnknownsAreTheirRowsOfTheInterleavedModes) {
  // These are v of the first node and the rotation of the second, about their centre (2, 1).
  const Vector ends{0, 0, 4, 2};
  const auto modes = rigid_body_modes(Dense<double>{2, 2, ends}, std::vector{1, 2});
  const auto items = std::get<Dense<double>>(modes.form()).values;
  EXPECT_THAT(Vector(items.begin(), items.end()), ElementsAre(0, 1, -2, 0, 0, 1));
}

TEST(Multigrid, RefusesCoordinatesAndComponentsThatDoNotFit) {
  const Entries matrix = tridiagonal(6, 2);
  const auto refusal = [&](const Options& options) {
    return error_of([&] { solve_in(matrix.csr(), Vector(6, 1), options); });
  };
  const Vector items = random_vector(12, 1);
  const auto coordinates = [&](Index rows) {
    return Dense<double>{rows, 2, std::span(items).first(2 * rows)};
  };
  EXPECT_THAT(refusal({.coordinates = coordinates(4)}), HasSubstr("but the matrix has 6 rows"));
  EXPECT_THAT(refusal({.coordinates = coordinates(6)}), HasSubstr("no two are at one position"));
  const Vector zeros(12);
  EXPECT_THAT(refusal({.coordinates = Dense<double>{6, 2, zeros}}), HasSubstr("every node at one"));
  EXPECT_THAT(refusal({.components = {0, 1}}), HasSubstr("2 components for 6 unknowns"));
  EXPECT_THAT(refusal({.coordinates = coordinates(6), .components = {0, 1, 0, 3, 0, 1}}),
              HasSubstr("unknown 4 (counting from 1) is 3, but must be from 0 to 2"));
  EXPECT_THAT(refusal({.coordinates = coordinates(3), .components = {0, 0, 0, 0, 1, 1}}),
              HasSubstr("component 0 has more unknowns"));
  EXPECT_THAT(refusal({.coordinates = coordinates(4), .components = {0, 0, 0, 0, 1, 1}}),
              HasSubstr("give the coordinates a row for each unknown"));
  EXPECT_THAT(refusal({.near_null_space = coordinates(6), .coordinates = coordinates(3)}),
              HasSubstr("only one of the two"));
  EXPECT_THAT(refusal({.preconditioner = Preconditioner::fsai, .coordinates = coordinates(3)}),
              HasSubstr("is for amg"));
}

}  // namespace
}  // namespace thalweg::test

// What multigrid is for: steps that do not grow with the mesh, whatever its coefficients.
#include <cmath>

#include "support/meshes.hpp"

namespace thalweg::test {
namespace {

Result multigrid_on(const Matrix<double>& matrix, Options options = {}) {
  options.preconditioner = Preconditioner::amg;
  options.device = Device::cpu();
  Result result = solve_in(matrix, Vector(matrix.rows(), 1), options).result;
  EXPECT_EQ(result.status, Status::converged);
  return result;
}

TEST(Multigrid, StepsGrowByAtMostHalfAsAMeshIsRefinedFourfold) {
  for (const auto& [coarse, fine] :
       {std::pair("poisson3d:16", "poisson3d:64"), std::pair("poisson2d:100", "poisson2d:400"),
        std::pair("graph3d:2000", "graph3d:128000")}) {
    const Index few = multigrid_on(generate(coarse)).iterations;
    EXPECT_LE(few, 15) << coarse;
    EXPECT_LE(2 * multigrid_on(generate(fine)).iterations, 3 * few) << fine;
  }
}

TEST(Multigrid, FollowsAnisotropyAndJumps) {
  constexpr Index side = 120;
  const auto stretched = [](Index i, Index j) { return i - j == 1 ? 1.0 : 1e-3; };
  const auto inclusions = [](Index i, Index j) {
    const auto is_inside = [](Index k) { return k / side % 16 < 9 && k % side % 16 < 9; };
    return is_inside(i) && is_inside(j) ? 1e4 : 1.0;
  };
  EXPECT_LE(multigrid_on(free_grid(side, 1e-5, stretched).csr()).iterations, 25);
  EXPECT_LE(multigrid_on(free_grid(side, 1e-3, inclusions).csr()).iterations, 25);
}

TEST(Multigrid, FindsTheUnknownsOfANode) {
  const auto node_size = [](const Matrix<double>& matrix, const Options& options = {}) {
    return statistics_of(multigrid_on(matrix, options)).block_size;
  };
  EXPECT_EQ(node_size(generate("elasticity3d:5")), 3);
  for (const char* name : {"poisson1d:600", "poisson2d:30", "poisson3d:12", "graph3d:1200"}) {
    EXPECT_EQ(node_size(generate(name)), 1) << name;
  }
  for (const int size : {2, 3, 4, 5, 6}) {
    EXPECT_EQ(node_size(random_spd(120, 3, 60, 1, size).csr()), size);
  }
  EXPECT_EQ(node_size(generate("elasticity3d:5"), {.block_size = 1}), 1);
}

TEST_P(OnDevice, RigidBodyModesSaveStepsOnAnElasticBody) {
  const int side = GetParam() == Device::cpu() ? 14 : 6;
  const Matrix<double> matrix = generate("elasticity3d:" + std::to_string(side));
  const Vector coordinates = elasticity_coordinates(side);
  const Matrix<double> modes =
      rigid_body_modes(Dense<double>{matrix.rows() / 3, 3, coordinates}, matrix.rows());
  const Result result =
      solve_in(matrix, Vector(matrix.rows(), 1),
               on_device({.preconditioner = Preconditioner::amg, .near_null_space = modes}))
          .result;
  EXPECT_EQ(result.status, Status::converged);
  EXPECT_LT(result.iterations, 0.8 * multigrid_on(matrix).iterations);
}

TEST(Multigrid, ANearNullVectorMakesUpForRowsOfAnyScaleAndSign) {
  const Entries grid = free_grid(60, 1e-4);
  const Vector noise = random_vector(grid.size, 3);
  const auto factor = [&](Index i) {
    return std::copysign(std::pow(10, std::abs(noise[i])), noise[i]);
  };
  // The second column repeats the first, and must do no harm.
  Vector vectors;
  for (Index i = 0; i < grid.size; ++i) {
    vectors.insert(vectors.end(), {1 / factor(i), 3 / factor(i)});
  }
  const Matrix<double> matrix = rescaled(grid, factor).csr();
  EXPECT_GT(multigrid_on(matrix).iterations, 100);
  EXPECT_LE(
      multigrid_on(matrix, {.near_null_space = Dense<double>{grid.size, 2, vectors}}).iterations,
      20);
}

TEST(Multigrid, ANearNullVectorThatFadesAwayIsStoredInFloatToo) {
  const Entries grid = free_grid(60, 1e-2);
  Vector fading(grid.size);
  for (Index i = 0; i < grid.size; ++i) {
    fading[i] = std::exp(-static_cast<double>(i % 60));
  }
  const Result result = multigrid_on(
      grid.csr(),
      {.near_null_space = Dense<double>{grid.size, 1, fading}, .float_preconditioner = true});
  EXPECT_EQ(statistics_of(result).precision, Precision::in_single);
}

Vector items_of(const Matrix<double>& matrix) {
  const auto values = std::get<Dense<double>>(matrix.form()).values;
  return {values.begin(), values.end()};
}

TEST(RigidBodyModes, StrainNothingAwayFromTheClampedFace) {
  const Entries matrix = entries_of(generate("elasticity3d:3"));
  const Vector coordinates = elasticity_coordinates(3);
  const Vector modes = items_of(rigid_body_modes(Dense<double>{48, 3, coordinates}, 144));
  for (Index mode = 0; mode < 6; ++mode) {
    Vector displacement(144);
    for (Index i = 0; i < 144; ++i) {
      displacement[i] = modes[6 * i + mode];
    }
    // The first 16 nodes lie next to that face.
    const Vector force = matrix.times(displacement);
    EXPECT_THAT(Vector(force.begin() + 48, force.end()), is_near(Vector(96), 1e-12));
    EXPECT_THAT(Vector(force.begin(), force.begin() + 48), testing::Not(is_near(Vector(48), 0.1)));
  }
}

TEST(RigidBodyModes, TurnTheNodesOfABeamWithIt) {
  const Vector ends{0, 0, 4, 2};
  EXPECT_THAT(items_of(rigid_body_modes(Dense<double>{2, 2, ends}, 6)),
              ElementsAre(1, 0, 1, 0, 1, -2, 0, 0, 1, 1, 0, -1, 0, 1, 2, 0, 0, 1));
  EXPECT_THAT(error_of([&] { rigid_body_modes(Dense<double>{2, 2, ends}, 5); }),
              HasSubstr("have 4 unknowns, or 6 with rotations, but the matrix has 5 rows"));
  EXPECT_THAT(error_of([&] { rigid_body_modes(Dense<double>{1, 4, ends}, 4); }),
              HasSubstr("2 or 3 columns"));
}

}  // namespace
}  // namespace thalweg::test

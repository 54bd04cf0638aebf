// The built-in problems, against what their definitions imply.
#include <array>
#include <cmath>
#include <numbers>

#include "support/fixtures.hpp"

namespace thalweg::test {
namespace {

TEST(Generate, EveryProblemIsExactlySymmetricAndSolvable) {
  for (const char* name : {"poisson1d:9", "poisson2d:1", "poisson3d:4", "diffusion3d:5",
                           "elasticity3d:1", "elasticity3d:3", "graph3d:1", "graph3d:200"}) {
    const Entries entries = entries_of(generate(name));
    Entries transposed = entries;
    for (Entry& entry : transposed.list) {
      std::swap(entry.row, entry.column);
    }
    EXPECT_EQ(transposed.dense(), entries.dense()) << name;
    EXPECT_TRUE(solve_in(entries.csr(), random_vector(entries.size, 1), {}).result.converged());
  }
}

TEST(Generate, PoissonHasTheSineEigenvector) {
  constexpr int side = 6;
  const double angle = std::numbers::pi / (side + 1);
  Vector mode;
  Vector expected;
  for (int point = 0; point < side * side * side; ++point) {
    const auto wave = [&](int stride) { return std::sin(angle * (1 + (point / stride) % side)); };
    mode.push_back(wave(1) * wave(side) * wave(side * side));
    expected.push_back(3 * (2 - 2 * std::cos(angle)) * mode.back());
  }
  EXPECT_THAT(entries_of(generate("poisson3d:6")).times(mode), is_near(expected, 1e-14));
}

TEST(Generate, DiffusionWeightsAreLogUniformFromOneToAThousand) {
  double log_sum = 0;
  int edges = 0;
  for (const Entry& entry : entries_of(generate("diffusion3d:16")).list) {
    if (entry.column < entry.row) {
      ASSERT_TRUE(-entry.value >= 1 && -entry.value < 1000);
      log_sum += std::log10(-entry.value);
      ++edges;
    }
  }
  EXPECT_EQ(edges, 3 * 16 * 16 * 15);
  EXPECT_NEAR(log_sum / edges, 1.5, 0.03);
}

TEST(Generate, ElasticityResistsNoRigidMotionAwayFromTheClamp) {
  const Entries matrix = entries_of(generate("elasticity3d:3"));
  ASSERT_EQ(matrix.size, 3 * 4 * 4 * 3);
  Vector motion;
  for (int node = 0; node < 48; ++node) {
    const std::array<int, 3> at{node % 4, node / 4 % 4, node / 16 + 1};
    // A translation, plus a rotation about the axis (1, 2, 3).
    motion.insert(motion.end(),
                  {5.0 + 2 * at[2] - 3 * at[1], 6.0 + 3 * at[0] - at[2], 7.0 + at[1] - 2 * at[0]});
  }
  const Vector force = matrix.times(motion);
  EXPECT_GT(std::abs(force[0]), 0.1);
  EXPECT_THAT(Vector(force.begin() + 48, force.end()), is_near(Vector(96), 1e-12));
}

TEST(Generate, ElasticityHasAPoissonRatioOfThreeTenths) {
  // On one element, stretching along z and shearing store energy as (2 - 2 nu) / (1 - 2 nu) to 1.
  const Entries matrix = entries_of(generate("elasticity3d:1"));
  const auto stiffness_along = [&](int axis) {
    double sum = 0;
    for (const Entry& entry : matrix.list) {
      sum += entry.row % 3 == axis && entry.column % 3 == axis ? entry.value : 0;
    }
    return sum;
  };
  EXPECT_NEAR(stiffness_along(2) / stiffness_along(0), 3.5, 1e-12);
}

TEST(Generate, TheGraphIsAShiftedLaplacianWithAboutFourteenNeighbours) {
  const Entries matrix = entries_of(generate("graph3d:50000"));
  EXPECT_THAT(matrix.times(Vector(50000, 1)), is_near(Vector(50000, 1e-4), 1e-12));
  EXPECT_NEAR(static_cast<double>(matrix.list.size()) / 50000 - 1, 14, 0.6);
}

TEST(Generate, ABadSpecificationIsRefused) {
  EXPECT_THAT(error_of([] { generate("poison3d:4"); }), HasSubstr("the choices are poisson1d:N"));
  for (const char* name : {"poisson3d", "poisson3d:", "poisson3d:0", "poisson3d:-1", "poisson3d:4x",
                           "poisson3d:1291", "poisson3d:99999999999999999999"}) {
    EXPECT_THAT(error_of([&] { generate(name); }), HasSubstr("from 1 to 1290")) << name;
  }
}

}  // namespace
}  // namespace thalweg::test

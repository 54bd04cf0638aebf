// Preconditioners and mixed precision, from the command line.
#include "api/body_by_component.hpp"
#include "support/command.hpp"

namespace thalweg::test {
namespace {

TEST_F(Command, TakesEachPreconditionerAndTellsWhatItCameTo) {
  for (const std::string name : {"block-jacobi", "chebyshev", "fsai", "amg"}) {
    const auto result =
        run_json("solve poisson2d:30 --float-preconditioner yes --preconditioner " + name);
    EXPECT_EQ(result["preconditioner"], name);
    EXPECT_THAT(result["notes"][0].get<std::string>(),
                testing::AllOf(HasSubstr(name), HasSubstr("in float")));
  }
  EXPECT_THAT(run("solve poisson1d:2000").out, HasSubstr("auto moved from jacobi to cholesky"));
  EXPECT_THAT(refusal("minimize x^2 --preconditioner amg"), HasSubstr("for solve only"));
}

TEST_F(Command, GivesThePreconditionersStatisticsInJson) {
  Vector x(1600);
  const auto expected = solve(generate("poisson2d:40"), Vector(1600, 1), x,
                              {.preconditioner = Preconditioner::amg, .device = Device::cpu()})
                            .preconditioner_statistics.value_or(PreconditionerStatistics{});
  const std::string command = "solve poisson2d:40 --device cpu --preconditioner ";
  EXPECT_GT(expected.levels, 1);
  EXPECT_EQ(run_json(command + "amg")["preconditioner_statistics"],
            nlohmann::json({{"levels", expected.levels},
                            {"block_size", expected.block_size},
                            {"operator_complexity", expected.operator_complexity},
                            {"grid_complexity", expected.grid_complexity},
                            {"fill", expected.fill},
                            {"precision", "double"},
                            {"reused_analysis", false},
                            {"is_stale", false},
                            {"repairs", 0},
                            {"rank", 0}}));
  EXPECT_FALSE(run_json(command + "jacobi").contains("preconditioner_statistics"));
}

TEST_F(Command, SolvesInMixedPrecision) {
  const auto result = run_json("solve poisson2d:20 --precision mixed --rtol 1e-12 -o x.npy");
  EXPECT_EQ(result["precision"], "mixed");
  EXPECT_LE(relative_residual(entries_of(generate("poisson2d:20")), Vector(400, 1),
                              read_vector(path("x.npy"))),
            1e-12);
  EXPECT_THAT(refusal("minimize x^2 --precision mixed"), HasSubstr("mixed precision is for solve"));
}

TEST_F(Command, GivesMultigridTheRigidBodyModesOfCoordinates) {
  const Vector coordinates = elasticity_coordinates(8);
  const Dense<double> nodes{648, 3, coordinates};
  write_matrix(path("nodes.npy"), nodes);
  write_matrix(path("modes.mtx"), rigid_body_modes(nodes, 1944));
  const std::string solve = "solve elasticity3d:8 --preconditioner amg ";
  const int steps = run_json(solve + "--coordinates nodes.npy")["iterations"];
  EXPECT_LT(steps, run_json(solve)["iterations"]);
  EXPECT_EQ(steps, run_json(solve + "--near-null-space modes.mtx")["iterations"]);
  EXPECT_THAT(refusal("solve elasticity3d:7 --coordinates nodes.npy"),
              HasSubstr("nodes.npy: 648 nodes in 3 dimensions"));
}

TEST_F(Command, TakesCoordinatesForUnknownsOrderedByComponent) {
  const BodyByComponent body;
  write_matrix(path("a.mtx"), body.matrix.csr());
  write_matrix(path("nodes.npy"), Dense<double>{BodyByComponent::nodes, 3, body.of_nodes});
  write_matrix(path("unknowns.npy"), Dense<double>{BodyByComponent::rows, 3, body.of_unknowns});
  write_vector(path("components.txt"), converted<double>(body.components));
  const std::string solve = "solve a.mtx --preconditioner amg ";
  const std::string mesh = "--coordinates nodes.npy --components components.txt";
  const int steps = run_json(solve + mesh)["iterations"];
  EXPECT_LT(steps, run_json(solve)["iterations"]);
  for (const char* const flags : {"--coordinates unknowns.npy --components components.txt",
                                  "--coordinates nodes.npy", "--coordinates unknowns.npy"}) {
    EXPECT_LE(run_json(solve + flags)["iterations"], steps + 2) << flags;
  }
  const auto condition = [&](const std::string& flags) -> double {
    return run_json("inspect a.mtx --spectrum --preconditioner amg " +
                    flags)["spectrum"]["condition"];
  };
  EXPECT_LT(condition(mesh), condition(""));
}

TEST_F(Command, NamesTheFileOfBadCoordinatesOrComponents) {
  write("wide.txt", "0 0 0 0\n1 0 0 0\n");
  write("holed.txt", "0 0\n1 nan\n");
  write("short.txt", "0\n1\n0\n");
  write("half.txt", "0\n1\n0.5\n1\n");
  write("negative.txt", "0\n-1\n0\n1\n");
  for (const auto& [flags, cause] :
       {std::pair("--coordinates wide.txt", "wide.txt: the coordinates are 2 x 4"),
        {"--coordinates holed.txt", "holed.txt: the coordinate in row 2, column 2"},
        {"--components short.txt", "short.txt: has 3 items"},
        {"--components half.txt", "half.txt: item 3"},
        {"--components negative.txt", "negative.txt: item 2"}}) {
    EXPECT_THAT(refusal(std::string("solve poisson1d:4 ") + flags), HasSubstr(cause));
    EXPECT_THAT(refusal(std::string("inspect poisson1d:4 --spectrum ") + flags), HasSubstr(cause));
  }
  write("map.txt", "0\n1\n0\n1\n");
  EXPECT_THAT(refusal("solve poisson1d:4 --components map.txt --preconditioner jacobi"),
              HasSubstr("a map of components is for amg"));
  EXPECT_THAT(refusal("solve poisson1d:4 --components map.txt -o map.txt"), HasSubstr("map.txt"));
}

TEST_F(Command, InspectsTheSpectrumThatMultigridLeaves) {
  const auto spectrum =
      run_json("inspect poisson2d:40 --spectrum --preconditioner amg")["spectrum"];
  // With Galerkin levels and a convergent smoother, the eigenvalues of D A lie in (0, 1].
  EXPECT_NEAR(spectrum["max"], 1, 0.02);
  EXPECT_GT(spectrum["min"], 0.4);
}

}  // namespace
}  // namespace thalweg::test

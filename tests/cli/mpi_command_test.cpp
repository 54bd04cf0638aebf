// thalweg solve --mpi.
#include "api/body_by_component.hpp"
#include "support/command.hpp"
#include "support/file_formats.hpp"

namespace thalweg::test {
namespace {

class CommandOverRanks : public Command {
protected:
  Outcome run_on(int ranks, const std::string& arguments) const {
    return run_shell(
        *this, THALWEG_MPIRUN " " + std::to_string(ranks) + " thalweg solve --mpi " + arguments);
  }

  int multigrid_steps(int ranks, const std::string& arguments) const {
    const Outcome outcome = run_on(ranks, arguments + " --preconditioner amg --json");
    EXPECT_EQ(outcome.status, 0) << outcome.err;
    return nlohmann::json::parse(outcome.out).value("iterations", -1);
  }

  /// Expects the x and the steps of one process.
  void expect_as_serial(int ranks, const std::string& arguments) const {
    SCOPED_TRACE(arguments);
    const std::string common = arguments + " --preconditioner jacobi --rtol 1e-11 -o ";
    const auto serial = run_json("solve " + common + "serial.npy");
    const Outcome outcome = run_on(ranks, common + "spread.npy --json");
    ASSERT_EQ(outcome.status, 0) << outcome.err;
    // A second rank's object would make this no JSON.
    const double steps = nlohmann::json::parse(outcome.out)["iterations"];
    EXPECT_NEAR(steps, serial["iterations"], 1 + 0.02 * steps);
    EXPECT_THAT(read_vector(path("spread.npy")), is_near(read_vector(path("serial.npy")), 1e-6));
  }
};

TEST_F(CommandOverRanks, EachGeneratorMakesARanksRowsAlone) {
  for (const char* const specification :
       {"diffusion3d:7", "elasticity3d:3", "graph3d:300 --single-reduction"}) {
    expect_as_serial(3, specification);
  }
}

TEST_F(CommandOverRanks, EachRankKeepsItsRowsOfANullSpace) {
  Entries matrix{14};
  Vector alternating(14, 1);
  for (Index i = 1; i < 14; ++i) {
    matrix.list.insert(matrix.list.end(),
                       {{i, i, 1}, {i - 1, i - 1, 1}, {i, i - 1, 1}, {i - 1, i, 1}});
    alternating[i] = -alternating[i - 1];
  }
  write_matrix(path("a.mtx"), matrix.csr());
  write_vector(path("n.npy"), alternating);
  expect_as_serial(2, "a.mtx --null-space n.npy");
}

TEST_F(CommandOverRanks, EachRankKeepsTheCoordinatesOfItsNodes) {
  const Vector coordinates = elasticity_coordinates(8);
  const Dense<double> nodes{648, 3, coordinates};
  write_matrix(path("nodes.npy"), nodes);
  write_matrix(path("modes.npy"), rigid_body_modes(nodes, 1944));
  // Each rank turns its modes about its own centre, which changes the rounding.
  EXPECT_NEAR(multigrid_steps(2, "elasticity3d:8 --coordinates nodes.npy"),
              multigrid_steps(2, "elasticity3d:8 --near-null-space modes.npy"), 1);
}

TEST_F(CommandOverRanks, ComponentsTellEachRankTheNodesOfItsUnknowns) {
  const BodyByComponent body;
  write_matrix(path("a.mtx"), body.matrix.csr());
  write_matrix(path("nodes.npy"), Dense<double>{BodyByComponent::nodes, 3, body.of_nodes});
  write_matrix(path("unknowns.npy"), Dense<double>{BodyByComponent::rows, 3, body.of_unknowns});
  Vector components = converted<double>(body.components);
  write_vector(path("components.txt"), components);
  const std::string system = "a.mtx --components components.txt --coordinates ";
  EXPECT_EQ(multigrid_steps(2, system + "nodes.npy"), multigrid_steps(2, system + "unknowns.npy"));

  components.back() = 0;
  write_vector(path("components.txt"), components);
  EXPECT_THAT(run_on(2, system + "nodes.npy").err,
              HasSubstr("components.txt: with coordinates for 648 nodes"));
}

TEST_F(CommandOverRanks, EachKindOfFileIsSiftedForARanksRows) {
  const Entries matrix = random_spd(20, 3, 20, 1);
  const Vector dense = matrix.dense();
  write_matrix(path("symmetric.mtx.gz"), matrix.csr());
  write_matrix(path("dense.npy"), Dense<double>{20, 20, dense});
  write_matrix(path("array.mtx"), Dense<double>{20, 20, dense});
  write_vector(path("b.npy"), random_vector(20, 1));
  Entries upper{20};
  std::ranges::copy_if(matrix.list, std::back_inserter(upper.list),
                       [](const Entry& entry) { return entry.row <= entry.column; });
  write_matrix(path("upper.mtx"), upper.csr());
  write("packed.mtx", "%%MatrixMarket matrix array real symmetric\n3 3\n4\n1\n0\n3\n1\n2\n");
  for (const char* const arguments : {"symmetric.mtx.gz b.npy --x0 b.npy", "dense.npy b.npy",
                                      "array.mtx", "upper.mtx --triangle upper", "packed.mtx"}) {
    expect_as_serial(2, arguments);
  }
}

TEST_F(CommandOverRanks, BinarySystemsAndTextVectorsAreReadByParts) {
  const CompressedRows matrix(random_spd(300, 3, 300, 1));
  write("system.bin", petsc_bytes(matrix, random_vector(300, 1)));
  write("a.npz", npz_bytes(matrix, "csr"));
  write_vector(path("b.txt"), random_vector(300, 2));
  expect_as_serial(3, "system.bin system.bin");
  expect_as_serial(3, "a.npz b.txt --x0 b.txt");
}

TEST_F(CommandOverRanks, MoreRanksThanRowsWriteXAndTheReport) {
  write("a.mtx", market_text(from_rows({{2, 0}, {0, 4}}), "symmetric", "\r\n"));
  write("b.csv", "Loads of May\n\nb,\n1,\n1,");
  const Outcome outcome = run_on(3, "a.mtx b.csv -o x.mtx --report r.html --json");
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  EXPECT_EQ(nlohmann::json::parse(outcome.out)["status"], "converged");
  EXPECT_EQ(read("x.mtx"), "%%MatrixMarket matrix array real general\n2 1\n0.5\n0.25\n");
  EXPECT_THAT(read("r.html"), HasSubstr("Converged"));
  EXPECT_THAT(outcome.err, HasSubstr("what is above it as a title"));
}

TEST_F(CommandOverRanks, ABadLineInTheLastPartGetsTheMessageOfOneProcess) {
  write("a.mtx", market_text(tridiagonal(100, 2)) + "1 1 one\n");
  const std::string message = refusal("solve a.mtx");
  EXPECT_THAT(message, HasSubstr("a.mtx:301: 'one' is not a number"));
  const Outcome outcome = run_on(3, "a.mtx");
  EXPECT_EQ(outcome.status, 2);
  EXPECT_THAT(outcome.err, HasSubstr(message));
}

TEST_F(CommandOverRanks, AFailureToWriteXKeepsTheResultAndTheOtherFiles) {
  std::filesystem::create_symlink("/dev/full", path("x.npy"));
  const Outcome outcome = run_on(2, "poisson2d:20 -o x.npy --history h.csv --json");
  EXPECT_EQ(outcome.status, 3);
  EXPECT_EQ(nlohmann::json::parse(outcome.out)["status"], "converged");
  EXPECT_THAT(outcome.err, HasSubstr("x.npy: writing failed: No space left"));
  EXPECT_THAT(read("h.csv"), testing::StartsWith("iteration,"));
}

TEST_F(CommandOverRanks, AnErrorIsPrintedOnceAndIsTheExitStatus) {
  write("late.mtx", "%%MatrixMarket matrix coordinate real general\n12 12 2\n1 1 1\n12 12 nan\n");
  for (const auto& [arguments, cause] : {std::pair("late.mtx", "row 12, column 12"),
                                         {"poisson2d:5 -o missing/x.npy", "missing"},
                                         {"poisson2d:5 --no-such-flag", "--no-such-flag"}}) {
    const Outcome outcome = run_on(2, arguments);
    EXPECT_EQ(outcome.status, 2);
    EXPECT_THAT(outcome.err, HasSubstr(cause));
    EXPECT_EQ(outcome.err.find("thalweg: "), outcome.err.rfind("thalweg: ")) << outcome.err;
  }
  EXPECT_EQ(run_on(2, "poisson2d:20 --max-iterations 2").status, 1);
}

}  // namespace
}  // namespace thalweg::test

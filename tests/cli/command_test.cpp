// The command, run as a user would run it.
#include "support/command.hpp"

namespace thalweg::test {
namespace {

const std::string lower_triangle =
    "%%MatrixMarket matrix coordinate real general\n3 3 5\n1 1 4\n2 1 1\n2 2 3\n3 2 1\n3 3 2\n";

TEST_F(Command, SolvesFilesAndWritesTheAnswerAndTheHistory) {
  write_matrix(path("a.mtx.gz"), small_system().csr());
  write_vector(path("b.npy"), small_b);
  const auto result = run_json("solve a.mtx.gz b.npy -o x.mtx --history h.csv --device cpu");
  EXPECT_EQ(result["status"], "converged");
  EXPECT_EQ(result["method"], "cg");
  EXPECT_EQ(result["preconditioner"], "jacobi");
  EXPECT_EQ(result["device"], "cpu");
  EXPECT_EQ(result["iterations"], 3);
  EXPECT_NEAR(result["objective"], -25, 1e-12);
  for (const char* phase : {"read", "setup", "solve"}) {
    EXPECT_GT(result["seconds"][phase], 0);
  }
  EXPECT_THAT(read_vector(path("x.mtx")), is_near(small_x, 1e-12));
  EXPECT_THAT(read("h.csv"),
              testing::StartsWith("iteration,residual_norm,relative_residual,objective,step_size\n"
                                  "0,14.142135623730951,1,0,0\n1,"));
  EXPECT_EQ(std::ranges::count(read("h.csv"), '\n'), 5);
}

TEST_F(Command, ExitsWithOneAtTheStepLimitAndContinuesFromItsOutput) {
  const Outcome stopped = run("solve poisson2d:20 --max-iterations 1e1 -o x.npy");
  EXPECT_EQ(stopped.status, 1);
  EXPECT_THAT(stopped.out, testing::StartsWith("max_iterations after 10 steps"));
  EXPECT_EQ(run("solve poisson2d:20 --x0 x.npy -o x.npy").status, 0);
  EXPECT_LE(relative_residual(entries_of(generate("poisson2d:20")), Vector(400, 1),
                              read_vector(path("x.npy"))),
            1e-8);
  EXPECT_EQ(run_json("solve poisson2d:20 --x0 x.npy")["iterations"], 0);
}

TEST_F(Command, PassesOnTheMethodOptions) {
  // With A = 2 and t = 1/4, each step halves the residual.
  const auto result = run_json(
      "solve poisson1d:1 --method steepest --step constant --step-size 0.25 --rtol 0 --atol 1e-3");
  EXPECT_EQ(result["iterations"], 10);
  EXPECT_EQ(result["residual_norm"], 1.0 / 1024);
  EXPECT_EQ(run_json("solve poisson1d:1 --method steepest --step-size 100", 1)["status"],
            "diverged");
}

TEST_F(Command, OneTriangleUnderAGeneralBannerNeedsTheOptionThatTheErrorNames) {
  write("a.mtx", lower_triangle);
  write_vector(path("b.mtx"), small_b);
  EXPECT_THAT(refusal("solve a.mtx b.mtx -o x.mtx"), HasSubstr("use --triangle lower"));
  EXPECT_THAT(refusal("solve a.mtx --triangle upper"), HasSubstr("below the diagonal"));
  EXPECT_THAT(names(), ElementsAre("a.mtx", "b.mtx"));
  EXPECT_EQ(run("solve a.mtx b.mtx --triangle lower -o x.mtx").status, 0);
  EXPECT_THAT(read_vector(path("x.mtx")), is_near(small_x, 1e-12));
}

TEST_F(Command, TakesANullSpaceByNameOrFromAFile) {
  write_matrix(path("free.mtx"), from_rows({{1, -1}, {-1, 1}}).csr());
  write_matrix(path("twins.mtx"), from_rows({{1, 1}, {1, 1}}).csr());
  write_vector(path("b.npy"), Vector{4, 3});
  write_vector(path("n.npy"), Vector{1, -1});
  const auto by_name = run_json("solve free.mtx b.npy --null-space constant -o x.npy", 1);
  EXPECT_EQ(by_name["status"], "inconsistent");
  EXPECT_NEAR(by_name["inconsistency"], 0.7 * std::sqrt(2.0), 1e-12);
  EXPECT_THAT(read_vector(path("x.npy")), is_near({0.25, -0.25}, 1e-12));
  const auto from_file = run_json("solve twins.mtx b.npy --null-space n.npy -o x.npy", 1);
  EXPECT_NEAR(from_file["backward_error"], 0.5 / 6.5, 1e-12);
  EXPECT_THAT(read_vector(path("x.npy")), is_near({1.75, 1.75}, 1e-12));
  EXPECT_THAT(refusal("solve twins.mtx --null-space constant"), HasSubstr("not in the matrix's"));
}

TEST_F(Command, SinglePrecisionIsJudgedByTheUnroundedData) {
  const Entries matrix = entries_of(generate("diffusion3d:6"));
  for (const double rtol : {1e-3, 1e-5, 2e-6, 1e-6, 5e-7, 1e-8}) {
    const Outcome outcome = run("solve diffusion3d:6 --precision single -o x.npy --json --rtol " +
                                nlohmann::json(rtol).dump());
    const double residual = relative_residual(matrix, Vector(216, 1), read_vector(path("x.npy")));
    EXPECT_EQ(outcome.status, residual <= rtol ? 0 : 1) << rtol;
    EXPECT_TRUE(rtol < 1e-5 || outcome.status == 0);
    EXPECT_NEAR(nlohmann::json::parse(outcome.out)["relative_residual"], residual, 1e-6 * residual);
  }

  // In float this b is 1 and x = 1/2 is exact, but not for the b that was given.
  write_vector(path("b.mtx"), Vector{1 + 3e-8});
  const std::string command = "solve poisson1d:1 b.mtx --precision single";
  EXPECT_EQ(run_json(command + " --rtol 1e-8", 1)["status"], "stagnated");
  EXPECT_NEAR(run_json(command)["relative_residual"], 3e-8, 1e-12);
}

TEST_F(Command, InspectsWhatItGenerates) {
  ASSERT_EQ(run("generate poisson2d:3 -o a.mtx").status, 0);
  const auto facts = run_json("inspect a.mtx");
  EXPECT_EQ(facts["rows"], 9);
  EXPECT_EQ(facts["columns"], 9);
  EXPECT_EQ(facts["nonzeros"], 33);
  EXPECT_EQ(facts["sum"], 12);
  EXPECT_EQ(facts["symmetric"], true);
  write("lower.mtx", lower_triangle);
  EXPECT_THAT(run("inspect lower.mtx").out, HasSubstr("symmetric          no"));
}

TEST_F(Command, BadUsageExitsWithTwoAndSaysWhy) {
  write_vector(path("b.mtx"), small_b);
  const std::vector<std::pair<std::string, std::string>> cases{
      {"", "a command is needed"},
      {"solve", "A is required"},
      {"solve poisson1d:3 --bogus", "--bogus"},
      {"solve absent.mtx", "absent.mtx: cannot be opened"},
      {"solve poison3d:4", "unknown generator 'poison3d'"},
      {"solve poisson1d:4 b.mtx", "b.mtx: has 3 items, but the matrix has 4 rows"},
      {"solve poisson1d:3 b.mtx -o ./b.mtx", "would be overwritten"},
      {"solve poisson1d:3 --method gmres", "--method: unknown method 'gmres'; the choices are"},
      {"solve poisson1d:3 --rtol 1,5", "--rtol: '1,5' is not a number"},
      {"solve poisson1d:3 --threads 1.5", "--threads: '1.5' is not a whole number"},
      {"solve poisson1d:3 --device gpu", "unknown device 'gpu'"},
      {"solve absent.mtx -o absent/x.npy", "absent/x.npy: cannot be written"},
      {"generate poisson1d:3", "--output is required"}};
  for (const auto& [arguments, words] : cases) {
    EXPECT_THAT(refusal(arguments), HasSubstr(words));
  }
  EXPECT_EQ(run_json("solve absent.mtx", 2)["status"], "invalid_input");
}

TEST_F(Command, ResourceFailuresExitWithThree) {
  EXPECT_EQ(run("solve poisson1d:3 --device cuda:99").status, 3);
  EXPECT_EQ(run("inspect poisson1d:3 >/dev/full").status, 3);
}

TEST_F(Command, HelpHasExamplesAndGoesToStandardOutput) {
  for (const std::string command :
       {"", "solve", "lstsq", "minimize", "fit", "sweep", "inspect", "generate", "devices"}) {
    const Outcome outcome = run(command + " --help");
    EXPECT_EQ(outcome.status, 0);
    EXPECT_THAT(outcome.out, HasSubstr("Examples:\n  thalweg " + command));
  }
}

TEST_F(Command, ASlipOfTheFingerGetsASuggestion) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"slove poisson1d:3", "solve"},
      {"solve poisson1d:3 --rtoll 1e-3", "--rtol"},
      {"solve poisson1d:3 -rtol 1e-3", "--rtol"},
      {"solve poisson1d:3 --max_iterations=5", "--max-iterations"},
      {"solve poisson1d:3 --precond amg", "--preconditioner"},
      {"solve poisson1d:3 --method steepst", "steepest"},
      {"sweep poisson1d:3 --mehtod cg", "--method"},
      {"fit t.csv --modle y=a --start a=1", "--model"}};
  for (const auto& [arguments, meant] : cases) {
    EXPECT_THAT(refusal(arguments), HasSubstr("Did you mean '" + meant + "'?"));
  }
  EXPECT_THAT(refusal("solve poisson1d:3 --colour"), testing::Not(HasSubstr("Did you mean")));
}

}  // namespace
}  // namespace thalweg::test

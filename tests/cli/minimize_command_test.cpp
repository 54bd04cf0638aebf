// `thalweg minimize`, and the analysis that the other commands print.
#include "support/command.hpp"

namespace thalweg::test {
namespace {

TEST_F(Command, MinimisesAFormulaAndNamesItsParameters) {
  const auto result = run_json("minimize '100*(y-x^2)^2+(1-x)**2' --start 'x=2, y=5'");
  EXPECT_EQ(result["status"], "converged");
  EXPECT_EQ(result["stopped_by"], "gradient");
  EXPECT_EQ(result["method"], "lbfgs");
  EXPECT_NEAR(result["parameters"]["x"], 1, 1e-8);
  EXPECT_NEAR(result["parameters"]["y"], 1, 1e-8);
  EXPECT_NEAR(result["spectrum"]["condition"], 2508.01, 0.01);
  EXPECT_FALSE(result.contains("relative_residual"));
  EXPECT_THAT(run("minimize 'b10^2 + b2^2 + (a-3)^2'").out,
              testing::EndsWith("\na = 3\nb2 = 0\nb10 = 0\n"));
  EXPECT_NEAR(run_json("minimize '(a-3)^2' --precision single")["parameters"]["a"], 3, 1e-6);
}

TEST_F(Command, PassesOnTheStepRuleAndWritesTheHistory) {
  const std::string bowl = "minimize 'x^2+2*y^2' --start y=1,x=2 --method steepest --atol 1e-5 ";
  EXPECT_EQ(run_json(bowl + "--step exact")["iterations"], 13);
  EXPECT_EQ(run_json(bowl + "--step exact --scale y=0.5")["iterations"], 1);
  EXPECT_EQ(run_json(bowl + "--step constant --step-size 0.1")["iterations"], 58);
  EXPECT_EQ(run_json(bowl + "--step-size 100", 1)["status"], "diverged");
  EXPECT_EQ(run_json(bowl + "--step strong_wolfe")["step"], "strong-wolfe");
  EXPECT_EQ(run_json(bowl + "--step-size 0.1 --xtol 0.01", 1)["status"], "small_progress");
  run(bowl + "--step backtracking --step-size 2 --armijo 0.25 --shrink 0.5 --history h.csv");
  EXPECT_EQ(read("h.csv"),
            "iteration,gradient_norm,objective,step_size\n"
            "0,5.656854249492381,6,0\n1,2,1,0.25\n2,0,0,0.5\n");
}

TEST_F(Command, ContinuesAMinimisationFromItsOutput) {
  const std::string command = "minimize 'cosh(x-1) + (y-2)^4 + y^2' -o x.mtx ";
  const auto first = run_json(command + "--start y=9,x=-4 --max-iterations 2", 1);
  const auto again = run_json(command + "--x0 x.mtx --max-iterations 0", 1);
  EXPECT_EQ(again["parameters"], first["parameters"]);
}

TEST_F(Command, TakesBoundsAnL1TermAndAFormulaThatStartsWithAMinus) {
  const auto boxed = run_json("minimize '-x - y^2' --start x=-1,y=0.1 --upper x=2,y=3");
  EXPECT_EQ(boxed["method"], "fista");
  EXPECT_EQ(boxed["objective"], -11);
  EXPECT_NEAR(run_json("minimize '(x-3)^2' --l1 2 --lower x=-5")["parameters"]["x"], 2, 1e-7);
  EXPECT_EQ(run_json("minimize --start x=-1 --max-seconds 9 -2*x", 1)["status"], "unbounded");
}

TEST_F(Command, RefusesABadFormulaOrStartWithThePlace) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"'x^^2'", "column 3 of the formula"},
      {"'-x^^2'", "column 4 of the formula"},
      {"'x + y' --start x=1", "column 5 of the formula: unknown name 'y'"},
      {"'x^2' --start x=1,z=2", "--start: the formula has no variable 'z'"},
      {"'x^2' --start x=1,x=2", "'x' is given twice"},
      {"'x^2' --start x=1,5", "'5' is not NAME=NUMBER"},
      {"'x^2' --start x=nan", "must be finite"},
      {"'x^2' --lower x=2 --upper x=1", "no number lies between"},
      {"'2 + 2'", "has no variables"},
      {"'x^2' --step wolfe --armijo 0.9 --curvature 0.1", "armijo < curvature"}};
  for (const auto& [arguments, words] : cases) {
    EXPECT_THAT(refusal("minimize " + arguments), HasSubstr(words));
  }
}

TEST_F(Command, InspectsTheSpectrumAndWhatFollowsFromIt) {
  // Its eigenvalues are 1 and 3.
  const auto facts = run_json("inspect poisson1d:2 --spectrum --rtol 1e-3");
  EXPECT_NEAR(facts["spectrum"]["min"], 1, 1e-6);
  EXPECT_NEAR(facts["spectrum"]["max"], 3, 1e-6);
  EXPECT_NEAR(facts["spectrum"]["condition"], 3, 1e-6);
  EXPECT_EQ(facts["spectrum"]["converged"], true);
  EXPECT_NEAR(facts["constant_step"]["best"], 0.5, 1e-6);
  EXPECT_EQ(facts["predicted_steps"]["steepest"], 10);
  EXPECT_THAT(run("inspect poisson1d:900 --spectrum --max-iterations 20").out,
              HasSubstr("not converged after 20 Lanczos steps: the smallest"));
}

TEST_F(Command, TakesTheSymmetricPartOnlyOnRequest) {
  write("a.mtx", "%%MatrixMarket matrix array real general\n2 2\n2\n0\n2\n2\n");
  EXPECT_THAT(refusal("inspect a.mtx --spectrum"), HasSubstr("not symmetric"));
  EXPECT_NEAR(run_json("inspect a.mtx --spectrum --symmetrize")["spectrum"]["max"], 3, 1e-6);
}

TEST_F(Command, ASolvesSummaryCallsItsEstimatesEstimates) {
  EXPECT_THAT(run("solve poisson2d:20").out,
              testing::AllOf(HasSubstr("error      estimated at"),
                             HasSubstr("for the preconditioned matrix"),
                             HasSubstr("theory gives linear at")));
  const auto result = run_json("solve poisson2d:20 --method nesterov");
  EXPECT_GT(result["error_estimate"], 0);
  EXPECT_LT(result["error_estimate"], 1e-6);
}

}  // namespace
}  // namespace thalweg::test

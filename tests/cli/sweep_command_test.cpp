// One problem under a grid of options.
#include <cmath>
#include <set>

#include "support/command.hpp"

namespace thalweg::test {
namespace {

const std::string bowl = "sweep minimize 'x^2 + 2*y^2' --atol 1e-5 ";

TEST_F(Command, SweepsEveryCombinationAndGivesTheTextbooksSteps) {
  const auto runs = run_json(bowl +
                                 "--start x=2,y=1 --start x=0,y=0 --method steepest,cg --step "
                                 "constant --step-size 0.1,100",
                             1)["members"];
  ASSERT_EQ(runs.size(), 8);
  EXPECT_EQ(runs[0]["iterations"], 58);
  EXPECT_EQ(runs[0]["step_size"], 0.1);
  EXPECT_EQ(runs[1]["status"], "diverged");
  EXPECT_EQ(runs[2]["status"], "refused");
  EXPECT_THAT(runs[2]["message"].get<std::string>(),
              HasSubstr("does not go with the constant step"));
  EXPECT_EQ(runs[4]["start"], "x=0,y=0");
  EXPECT_EQ(runs[4]["iterations"], 0);
}

TEST_F(Command, SweepsIntoTextCsvAndFiles) {
  const std::string sweep = bowl + "--start x=2,y=1 --method steepest --step exact,backtracking ";
  EXPECT_THAT(run(sweep + "-o t.json --history h.csv").out,
              testing::ContainsRegex("\n1 +steepest +none +exact +x=2,y=1 +converged +13 "));
  EXPECT_EQ(nlohmann::json::parse(read("t.json"))["members"].size(), 2);
  EXPECT_THAT(
      read("h.csv"),
      testing::AllOf(testing::StartsWith("run,iteration,objective,gradient_norm,step_size\n1,0,6,"),
                     HasSubstr("\n2,0,6,")));
  EXPECT_THAT(run(sweep + "--csv -o t.csv").out,
              testing::AllOf(HasSubstr("seconds,x,y,message\n"),
                             HasSubstr("\n1,steepest,none,exact,,\"x=2,y=1\",,converged,13,")));
  EXPECT_EQ(std::ranges::count(read("t.csv"), '\n'), 3);
}

TEST_F(Command, ASweepsSeedsMoveTheStartRepeatably) {
  const std::string sweep = "sweep '(x^2 - 1)^2' --seeds 1,2,3,4,5,6,7,8 --spread 2";
  const auto runs = run_json(sweep)["members"];
  std::set<long> minima;
  for (const auto& one : runs) {
    minima.insert(std::lround(one["parameters"]["x"].get<double>()));
  }
  EXPECT_THAT(minima, ElementsAre(-1, 1));
  EXPECT_EQ(run_json(sweep)["members"][5]["parameters"], runs[5]["parameters"]);
}

TEST_F(Command, SweepsTheOtherProblemsToo) {
  const auto solves = run_json("sweep poisson2d:30 --preconditioner jacobi,amg")["members"];
  EXPECT_LT(solves[1]["iterations"], solves[0]["iterations"]);
  write("t.csv", "t,y\n1,2\n2,4\n3,6\n");
  EXPECT_NEAR(
      run_json(
          "sweep t.csv --model 'y = m*t' --start m=0 --method lm,gauss-newton")["members"][1]
                                                                               ["parameters"]["m"],
      2, 1e-9);
  EXPECT_NEAR(run_json("sweep lstsq t.csv --method qr,lsmr")["members"][1]["parameters"]["t"], 2,
              1e-9);
}

TEST_F(Command, RefusesASweepThatCannotRunOrWouldOverwriteItsInput) {
  write("t.csv", "t,y\n1,2\n");
  EXPECT_THAT(refusal("sweep --method cg"), HasSubstr("a sweep needs a problem"));
  EXPECT_THAT(refusal("sweep poisson1d:5 --method cg,fast"), HasSubstr("unknown method 'fast'"));
  EXPECT_THAT(refusal("sweep poisson1d:5 --method lm"), HasSubstr("for fit only"));
  EXPECT_THAT(refusal("sweep poisson1d:5 --mehtod cg"), HasSubstr("--mehtod"));
  EXPECT_THAT(refusal("sweep lstsq t.csv -o t.csv"), HasSubstr("would be overwritten"));
  EXPECT_THAT(refusal("sweep poisson1d:5 -o t.txt"), HasSubstr("end it with .csv or .json"));
}

}  // namespace
}  // namespace thalweg::test

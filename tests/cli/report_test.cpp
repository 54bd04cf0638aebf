// --report, and users' text in what is written.
#include "support/command.hpp"

namespace thalweg::test {
namespace {

using testing::Not;

class Report : public Command {
protected:
  /// Also checks that the page needs no other file, and has no number that cannot be drawn.
  std::string page_of(const std::string& arguments, int status = 0) const {
    const Outcome outcome = run(arguments + " --report run.html");
    EXPECT_EQ(outcome.status, status) << outcome.err;
    const std::string page = read("run.html");
    EXPECT_THAT(page, testing::EndsWith("</html>\n"));
    EXPECT_THAT(page, Not(testing::ContainsRegex("<script|<link|<img|href=|src=|url\\(")));
    EXPECT_THAT(page, Not(testing::ContainsRegex("=\"[^\"<>]*(nan|inf)")));
    return page;
  }

  static std::vector<std::string> headings(const std::string& page) {
    std::vector<std::string> found;
    for (std::size_t k = page.find("<h2>"); k != std::string::npos; k = page.find("<h2>", k)) {
      k += 4;
      found.push_back(page.substr(k, page.find('<', k) - k));
    }
    return found;
  }
};

TEST_F(Report, OfASolveHasTheorysBound) {
  // The condition number is 3, for which the rate of steepest descent is 1/2.
  write("b.txt", "1\n0\n");
  EXPECT_THAT(page_of("solve poisson1d:2 b.txt --method steepest"),
              HasSubstr("falls to 0.5 of itself each step, for the estimated condition number 3"));
  EXPECT_THAT(headings(page_of("solve poisson2d:20")),
              ElementsAre("Convergence", "Step sizes", "Time per phase", "Details"));
}

TEST_F(Report, OfTwoVariablesHasThePath) {
  write("t.csv", "a,b,y\n1,0,1\n1,1,2\n1,2,4\n");
  for (const char* problem : {"minimize 'x^2+9*y^2' --start x=9,y=1 --method steepest",
                              "minimize '50*x-log(x)+y^2' --start x=0.5,y=1", "solve poisson1d:2",
                              "lstsq t.csv --method steepest"}) {
    EXPECT_THAT(headings(page_of(problem)), testing::Contains("Path")) << problem;
  }
  EXPECT_THAT(headings(page_of("minimize 'x^2+y^2+z^2' --start x=1,y=1,z=1")),
              Not(testing::Contains("Path")));
}

TEST_F(Report, OfAFitHasTheDataAndTheResiduals) {
  write("t.csv", "g,t,y\na,1,2.1\na,2,3.9\na,3,6\nb,1,1\nb,2,2.2\n");
  for (const std::string flags : {"", " --group g"}) {
    EXPECT_THAT(headings(page_of("fit t.csv --model y=m*t --start m=1" + flags)),
                testing::IsSupersetOf({"Data and curve", "Residuals", "Convergence"}));
  }
}

TEST_F(Report, OfASweepHasEveryRun) {
  const std::string page = page_of(
      "sweep 'x^2+9*y^2' --start x=9,y=1 --method steepest --step-size 0.01,0.1,5 --step constant",
      1);
  EXPECT_THAT(headings(page),
              ElementsAre("Path", "Convergence", "Step sizes", "Time per run", "Runs"));
  EXPECT_THAT(page, testing::AllOf(HasSubstr("2 of 3 runs converged"), HasSubstr("1: 0.01"),
                                   HasSubstr("2: 0.1"), HasSubstr("3: 5")));
}

TEST_F(Report, IsWrittenHoweverTheRunEnds) {
  EXPECT_THAT(page_of("minimize 'x^2+y^2'"), HasSubstr("Converged after 0 steps"));
  for (const char* problem : {"minimize 'log(x)+y' --start x=-1,y=0", "minimize x+y",
                              "minimize 'x^2+y^2' --start x=1e150,y=1e-300 --max-iterations 0",
                              "solve poisson1d:2 --method steepest --step-size 1e9"}) {
    EXPECT_THAT(headings(page_of(problem, 1)), testing::Contains("Why it ended")) << problem;
  }
}

TEST_F(Report, KeepsUsersTextAsText) {
  write("<i>.csv", "<b>,t,y\n<u>&amp;,1,2\n<u>&amp;,2,4.1\n");
  for (const char* arguments : {"fit '<i>.csv' --model 'y=m*t*(t<9)' --start m=1 --group '<b>'",
                                "fit '<i>.csv' --model y=m*t --start m=1"}) {
    EXPECT_THAT(page_of(arguments), Not(testing::ContainsRegex("<[ibu]>|&amp;|t<9")));
  }
  write("t.csv", "<b>,\"=SUM(1,2)\",y\n1,0,-1\n0,1,2\n1,1,1.5\n");
  for (const std::string command : {"lstsq t.csv", "sweep lstsq t.csv --method qr,lsmr"}) {
    EXPECT_THAT(page_of(command), testing::AllOf(HasSubstr("&#60;b&#62;"), Not(HasSubstr("<b>"))));
  }
  EXPECT_THAT(run("sweep lstsq t.csv --csv").out,
              testing::AllOf(HasSubstr(",<b>,\"'=SUM(1,2)\",message\n"), HasSubstr(",-0.83333")));
}

}  // namespace
}  // namespace thalweg::test

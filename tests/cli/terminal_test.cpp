// What the command shows on a terminal, which `script` provides.
#include "support/command.hpp"

namespace thalweg::test {
namespace {

using testing::ContainsRegex;

std::string on_terminal(const Scratch& folder, const std::string& arguments) {
  return run_shell(folder,
                   "TERM=xterm script -qec 'thalweg " + arguments + "' /dev/null </dev/null")
      .out;
}

TEST_F(Command, ATerminalShowsProgressAndThenHowToGoOn) {
  const std::string slow =
      "solve poisson1d:2000 --method steepest --preconditioner none --max-iterations 1e12 "
      "--max-seconds 2 -o x.npy";
  const std::string screen = on_terminal(*this, slow);
  EXPECT_THAT(screen, ContainsRegex("\r\\[[0-9.]+ s\\] step [0-9]+, residual [0-9.e+-]+, [0-9.]+ "
                                    "steps/s, about [12] s left"));
  EXPECT_THAT(screen, HasSubstr("\r\x1B[KNOT converged after"));
  EXPECT_THAT(screen, HasSubstr("--x0 x.npy goes on from it"));
  EXPECT_EQ(run(slow + " --json").err.find('\r'), std::string::npos);
}

TEST_F(Command, ATerminalGetsAShortSummaryUnlessMoreIsAskedFor) {
  const std::string screen = on_terminal(*this, "solve poisson1d:1 --device cpu");
  EXPECT_THAT(screen, ContainsRegex("Converged after 1 step and .*, by cg with jacobi on cpu"));
  EXPECT_THAT(screen, HasSubstr("x was not saved"));
  EXPECT_EQ(std::ranges::count(screen, '\n'), 3);
  EXPECT_THAT(on_terminal(*this, "solve poisson1d:1 -v"), HasSubstr("objective"));
}

}  // namespace
}  // namespace thalweg::test

// The check that a plugin comes from the same build as the library.
#include "support/command.hpp"

namespace thalweg::test {
namespace {

TEST_F(Command, RefusesAPluginFromAnotherBuild) {
  write("line.csv", "t,y\n0,1\n1,3\n2,4\n");
  // A copy of the command looks for the plugins in its own folder first.
  const std::string fit = "./thalweg fit line.csv --model 'y = m*t + c' --start m=0,c=0";
  ASSERT_EQ(run_shell(*this, "cp \"$(command -v thalweg)\" . && " + fit).status, 0);

  std::filesystem::copy_file(THALWEG_FOREIGN_PLUGIN, path("libthalweg_lapack.so"));
  const Outcome outcome = run_shell(*this, fit);
  EXPECT_EQ(outcome.status, 3);
  EXPECT_THAT(outcome.err,
              HasSubstr("libthalweg_lapack.so is from another build of Thalweg (0123456789abcdef"));
}

}  // namespace
}  // namespace thalweg::test

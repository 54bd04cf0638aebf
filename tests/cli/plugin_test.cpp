// What the command does when a plugin comes from another build, or would meet another LAPACK.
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

TEST_F(Command, KeepsItsPluginsFromALapackWithWideIntegers) {
#ifdef __SANITIZE_ADDRESS__
  GTEST_SKIP() << "the sanitizer allows no isolated library";
#endif
  for (const std::string kind : {"cholesky", "low-rank"}) {
    const Outcome outcome =
        run_shell(*this, "LD_PRELOAD='" THALWEG_WIDE_LAPACK
                         "' thalweg solve poisson3d:12 --device cpu --preconditioner " +
                             kind);
    EXPECT_EQ(outcome.status, 0) << kind << outcome.err;
  }
}

TEST_F(Command, SolvesEverythingWithoutTheCholmodPlugin) {
  std::filesystem::copy_file(THALWEG_FOREIGN_PLUGIN, path("libthalweg_cholmod.so"));
  ASSERT_EQ(run_shell(*this, "cp \"$(command -v thalweg)\" .").status, 0);
  const auto solve = [&](const std::string& arguments) {
    const Outcome outcome = run_shell(*this, "./thalweg solve --device cpu --json " + arguments);
    EXPECT_EQ(outcome.status, 0) << arguments << outcome.err;
    return nlohmann::json::parse(outcome.out);
  };
  const auto named = solve("poisson2d:40 --preconditioner cholesky");
  EXPECT_LE(named["iterations"], 2);
  // The band of 41 entries a row is stored whole, beside the matrix's 7840 entries.
  EXPECT_NEAR(named["preconditioner_statistics"]["fill"], 41 * 1600 / 7840.0, 0.2);
  EXPECT_EQ(solve("poisson1d:5000")["preconditioner"], "cholesky");
  EXPECT_LE(solve("poisson2d:100 --preconditioner amg --coarsest-size 3000")["iterations"], 20);
}

}  // namespace
}  // namespace thalweg::test

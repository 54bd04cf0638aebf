// Signals, failing outputs, and too little memory.
#include "support/command.hpp"

namespace thalweg::test {
namespace {

/// It would take days.
const std::string endless =
    "poisson1d:20000 --method steepest --preconditioner none --max-iterations 1e12 ";

/// Sends the signal once the command catches SIGTERM, which is bit 14 of the mask.
std::string signalled(const std::string& arguments, const std::string& signal) {
  return "thalweg " + arguments +
         " & until grep -q '^SigCgt:.*[4-7c-f]...$' /proc/$!/status; do kill -0 $! || exit 9; "
         "sleep 0.02; done; sleep 0.3; kill -" +
         signal + " $!; wait $!";
}

TEST_F(Command, ASignalOrATimeLimitSavesAnXThatALaterRunTakesUp) {
  const std::string solve = "solve " + endless + "--device cpu --json -o x.npy";
  for (const auto& [command, status] :
       {std::pair(signalled(solve, "INT"), "stopped"),
        std::pair(signalled(solve, "TERM"), "stopped"),
        std::pair("thalweg " + solve + " --max-seconds 0.3", "max_seconds")}) {
    SCOPED_TRACE(command);
    std::filesystem::remove(path("x.npy"));
    const Outcome outcome = run_shell(*this, command);
    ASSERT_EQ(outcome.status, 1) << outcome.err;
    const auto ended = nlohmann::json::parse(outcome.out);
    EXPECT_EQ(ended["status"], status);
    EXPECT_EQ(run_json("solve poisson1d:20000 --x0 x.npy --max-iterations 0", 1)["objective"],
              ended["objective"]);
    EXPECT_EQ(ended["objective"] < 0, ended["iterations"] > 0);
  }
}

TEST_F(Command, ASignalEndsASweepWithTheRunsSoFar) {
  const Outcome outcome = run_shell(
      *this, signalled("sweep " + endless + "--step exact,backtracking -o runs.json", "TERM"));
  EXPECT_EQ(outcome.status, 1);
  EXPECT_THAT(outcome.err, HasSubstr("interrupted after run 1"));
  EXPECT_EQ(nlohmann::json::parse(read("runs.json"))["members"].size(), 1);
}

TEST_F(Command, EveryOutputIsFoundToBeWritableBeforeTheRun) {
  for (const char* flag : {"-o", "--history", "--report"}) {
    for (const char* command : {"solve ", "sweep "}) {
      EXPECT_THAT(refusal(command + endless + flag + " absent/x.csv"),
                  HasSubstr("absent/x.csv: cannot be written"));
    }
  }
  EXPECT_THAT(refusal("solve " + endless + "-o x.csv --history x.csv"), HasSubstr("named twice"));
  EXPECT_THAT(names(), testing::IsEmpty());
}

TEST_F(Command, AnOutputThatFailsCostsNoOtherAndLeavesTheEarlierFile) {
  write("x.npy", "earlier");
  const Outcome outcome = run_shell(
      *this,
      "ulimit -f 40; thalweg solve poisson2d:100 -o x.npy --history h.csv --report /dev/full");
  EXPECT_EQ(outcome.status, 3);
  EXPECT_THAT(outcome.out, testing::StartsWith("converged"));
  EXPECT_THAT(outcome.err, testing::AllOf(HasSubstr("x.npy: writing failed: File too large"),
                                          HasSubstr("/dev/full: writing failed: No space left")));
  EXPECT_EQ(read("x.npy"), "earlier");
  EXPECT_THAT(names(), ElementsAre("h.csv", "x.npy"));
}

TEST_F(Command, AClosedPipeIsAnErrorAndTheFilesAreStillWritten) {
  // The pipe's only reader has gone before the command starts.
  const Outcome outcome =
      run_shell(*this, "mkfifo p; exec 3<>p 4>p 3<&-; thalweg solve poisson1d:1 -o x.npy >&4");
  EXPECT_EQ(outcome.status, 3);
  EXPECT_THAT(outcome.err, HasSubstr("writing to standard output failed"));
  EXPECT_THAT(read_vector(path("x.npy")), ElementsAre(0.5));
}

/// Runs commands within 500 MB.
class Capped : public Command {
protected:
  void SetUp() override {
    if (is_sanitized) {
      GTEST_SKIP() << "AddressSanitizer cannot start under a cap on memory";
    }
  }

  Outcome run_capped(const std::string& command) const {
    return run_shell(*this, "ulimit -v 500000; export OMP_NUM_THREADS=2; " + command);
  }
};

TEST_F(Capped, AProblemThatIsTooLargeGetsTheSizeThatItNeeds) {
  const Outcome outcome = run_capped("thalweg solve poisson3d:1000");
  EXPECT_EQ(outcome.status, 3);
  EXPECT_THAT(outcome.err, testing::ContainsRegex("out of memory: .* needs [0-9.]+ GB"));
  for (const char* arguments : {"poisson3d:150", "poisson3d:110 --preconditioner amg"}) {
    const Outcome later = run_capped(std::string("thalweg solve ") + arguments);
    EXPECT_EQ(later.status, 3);
    EXPECT_THAT(later.err, testing::ContainsRegex("needs at least [0-9.]+ [MG]B"));
  }
}

TEST_F(Capped, WhatIsPastALimitIsRefused) {
  const std::string banner = "%%%%MatrixMarket matrix coordinate real general\\n";
  const std::vector<std::pair<std::string, std::string>> cases{
      {"printf '" + banner + "2000000000 2000000000 1\\n1 1 1\\n'", "far too large"},
      {"printf '" + banner + "3 3 4294967299\\n1 1 1\\n'", "but the file holds 1"},
      {"printf '%%%%MatrixMarket matrix array real general\\n90000 90000\\n1\\n'", "holds 1"},
      {"printf '1 2000000000:1\\n'", "far too large"},
      {"yes 1 | tr -d '\\n'", "longer than the limit of 33554432 bytes"},
      {"yes 1, | head -n 1100000 | tr -d '\\n'", "from 1 to 1048576 columns"},
      {"(printf '" + banner + "'; yes $(printf %%%01000d 0)) | gzip -6", "inflate to more than"}};
  for (const auto& [source, words] : cases) {
    const Outcome outcome = run_capped(source + " | thalweg inspect -");
    EXPECT_EQ(outcome.status, 2) << source;
    EXPECT_THAT(outcome.err, HasSubstr(words));
  }
}

}  // namespace
}  // namespace thalweg::test

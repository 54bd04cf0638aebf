// The command on machines that the simulator describes: with GPUs, without, and with failing ones.
#include "support/command.hpp"
#include "support/npy.hpp"

namespace thalweg::test {
namespace {

class CommandInSimulator : public Command {
protected:
  /// Even the smallest problem goes to the GPU, unless the machine says otherwise.
  Outcome simulate(const std::string& machine, const std::string& arguments) const {
    return run_shell(
        *this, "THALWEG_LEAST_GPU_WORK=0 " + machine + " " THALWEG_GPUSIM " thalweg " + arguments);
  }

  nlohmann::json simulate_json(const std::string& machine, const std::string& arguments,
                               int expected_status = 0) const {
    const Outcome outcome = simulate(machine, arguments + " --json");
    EXPECT_EQ(outcome.status, expected_status) << outcome.err;
    return nlohmann::json::parse(outcome.out);
  }
};

TEST_F(CommandInSimulator, ListsTheDevicesOrSaysWhyThereIsNone) {
  const std::string machine = "GPUSIM_DEVICES=2 GPUSIM_MEMORY=8e9";
  EXPECT_THAT(simulate(machine, "devices").out,
              HasSubstr("\ncuda:1  gpusim PTX interpreter, compute capability 8.0, 8.0 GB\n"));
  const auto devices = simulate_json(machine, "devices")["devices"];
  ASSERT_EQ(devices.size(), 3);
  EXPECT_EQ(devices[0]["device"], "cpu");
  EXPECT_EQ(devices[2]["memory_bytes"], 8000000000);
  EXPECT_THAT(simulate("GPUSIM_NO_DRIVER=1", "devices").out, HasSubstr("driver is missing"));
  EXPECT_THAT(simulate_json("GPUSIM_DEVICES=0", "devices")["message"],
              HasSubstr("cudaErrorNoDevice"));
}

TEST_F(CommandInSimulator, TakesAStackSeveralTimesTheSizeOfTwoSmallGpus) {
  // Member k is (k + 1) I of order 20, and the stack has 1.3 MB.
  constexpr Index count = 400;
  Vector values(count * 400);
  for (Index k = 0; k < count * 20; ++k) {
    const Index member = k / 20;
    values[k * 20 + k % 20] = static_cast<double>(member + 1);
  }
  write("stack.npy", npy_of("(400, 20, 20)", values));
  const auto result = simulate_json("GPUSIM_DEVICES=2 GPUSIM_MEMORY=200000",
                                    "solve stack.npy --devices 0,1 -o x.npy");
  EXPECT_THAT(result["devices"].get<std::vector<std::string>>(), ElementsAre("cuda:0", "cuda:1"));
  const Matrix<double> x = read_matrix(path("x.npy"));
  for (Index k = 0; k < count; ++k) {
    EXPECT_NEAR(std::get<Dense<double>>(x.form()).values[k * 20 + 19],
                1.0 / static_cast<double>(k + 1), 1e-15);
  }
  const Outcome cramped = simulate("GPUSIM_MEMORY=2000", "solve stack.npy --device cuda");
  EXPECT_EQ(cramped.status, 3);
  EXPECT_THAT(cramped.err, HasSubstr("out of device memory"));
}

TEST_F(CommandInSimulator, TakesManyRightHandSidesInGroupsWhenMemoryIsShort) {
  // All 200 at once would need 2.6 MB beside cuBLAS's 4.2.
  const Vector b = random_vector(400 * 200, 1);
  write_matrix(path("b.npy"), Dense<double>{400, 200, b});
  const std::string solve = "solve poisson2d:20 b.npy --rtol 0.3 --device ";
  const auto cramped = simulate_json("GPUSIM_MEMORY=6.2e6", solve + "cuda");
  const auto on_cpu = run_json(solve + "cpu");
  for (int k = 0; k < 200; ++k) {
    EXPECT_NEAR(cramped["members"][k]["residual_norm"], on_cpu["members"][k]["residual_norm"],
                1e-10);
  }
}

TEST_F(CommandInSimulator, NamesTheDeviceThatItUsed) {
  EXPECT_EQ(simulate_json("", "solve poisson2d:5")["device"], "cuda:0");
  EXPECT_EQ(simulate_json("", "solve poisson2d:5 --device cpu")["device"], "cpu");
  EXPECT_EQ(simulate_json("GPUSIM_DEVICES=3", "solve poisson2d:5 --device cuda:2")["device"],
            "cuda:2");
  EXPECT_EQ(simulate_json("", "solve poisson2d:5 --precision single --rtol 1e-5")["device"],
            "cuda:0");
}

TEST_F(CommandInSimulator, AFailingGpuExitsWithThreeIfAskedForAndIsReplacedUnderAuto) {
  const std::vector<std::pair<std::string, std::string>> machines{
      {"GPUSIM_NO_DRIVER=1", "driver is missing"},
      {"GPUSIM_DEVICES=0", "no CUDA device"},
      {"GPUSIM_MEMORY=1e6", "out of device memory while allocating 4.194 MB"},
      {"GPUSIM_FAIL_LAUNCH=1", "CUDA failed while launching a kernel"},
      {"GPUSIM_FAIL_KERNEL=1", "an earlier kernel failed"},
      {"GPUSIM_FAIL_KERNEL=30", "an earlier kernel failed"}};
  for (const auto& [machine, words] : machines) {
    SCOPED_TRACE(machine);
    const Outcome asked = simulate(machine, "solve poisson2d:9 --device cuda -o x.npy");
    EXPECT_EQ(asked.status, 3);
    EXPECT_THAT(asked.err, HasSubstr(words));
    EXPECT_THAT(names(), testing::IsEmpty());
    EXPECT_EQ(simulate_json(machine, "solve poisson2d:9")["device"], "cpu");
  }
  EXPECT_THAT(simulate_json("", "solve poisson2d:9 --device cuda:1", 3)["message"],
              HasSubstr("there is no cuda:1; the last CUDA device is cuda:0"));
}

TEST_F(CommandInSimulator, ARunOnTheCpuLoadsNoneOfNvidiasLibraries) {
  EXPECT_THAT(simulate("LD_DEBUG=files", "solve poisson1d:3").err, HasSubstr("libcublas"));
  EXPECT_THAT(simulate("LD_DEBUG=files", "solve poisson1d:3 --device cpu").err,
              testing::Not(testing::ContainsRegex("libcuda|libcublas")));
}

TEST_F(CommandInSimulator, ASmallProblemStaysOnTheCpuAndNeverStartsCuda) {
  const std::string usual = "THALWEG_LEAST_GPU_WORK= LD_DEBUG=files";
  write("line.csv", "t,y\n0,1\n1,3\n2,4\n");
  write("stack.npy", npy_of("(2, 1, 1)", Vector{1, 2}));
  for (const char* const arguments :
       {"solve poisson2d:50", "solve stack.npy", "minimize x^2", "lstsq line.csv",
        "inspect poisson1d:5 --spectrum", "fit line.csv --model 'y = m*t + c' --start m=0,c=0"}) {
    const Outcome outcome = simulate(usual, arguments);
    EXPECT_EQ(outcome.status, 0) << arguments;
    EXPECT_THAT(outcome.err, testing::Not(testing::ContainsRegex("libcuda|libcublas")))
        << arguments;
  }
  EXPECT_EQ(simulate_json("THALWEG_LEAST_GPU_WORK=",
                          "solve poisson2d:160 --rtol 0.999 "
                          "--max-iterations 0",
                          1)["device"],
            "cuda:0");
  const Outcome wrong = simulate("THALWEG_LEAST_GPU_WORK=much", "solve poisson1d:3");
  EXPECT_EQ(wrong.status, 2);
  EXPECT_THAT(wrong.err, HasSubstr("THALWEG_LEAST_GPU_WORK must be a number"));
}

TEST_F(CommandInSimulator, SolvesBcsstk14WithinFivePercentOfTheCpusSteps) {
  if (public_data("spd").empty()) {
    GTEST_SKIP() << "THALWEG_TEST_DATA is not set";
  }
  const std::string file = public_data("spd") / "bcsstk14.mtx.gz";
  const std::string solve = "solve '" + file + "' --preconditioner jacobi -o x.npy --device ";
  const double on_cpu = run_json(solve + "cpu")["iterations"];
  const double on_gpu = simulate_json("", solve + "cuda")["iterations"];
  EXPECT_NEAR(on_gpu, on_cpu, 0.05 * on_cpu);
  const Entries matrix = entries_of(read_matrix(file));
  EXPECT_LE(relative_residual(matrix, Vector(matrix.size, 1), read_vector(path("x.npy"))), 1e-8);
}

}  // namespace
}  // namespace thalweg::test

// Batches, from the command line.
#include <cmath>

#include "support/batches.hpp"
#include "support/command.hpp"
#include "support/npy.hpp"

namespace thalweg::test {
namespace {

class BatchCommand : public Command {
protected:
  /// Row by row.
  Vector matrix_in(const std::string& name, Index rows, Index columns) const {
    const Matrix<double> matrix = read_matrix(path(name));
    EXPECT_EQ(std::pair(matrix.rows(), matrix.columns()), std::pair(rows, columns));
    const auto values = std::get<Dense<double>>(matrix.form()).values;
    return {values.begin(), values.end()};
  }
};

TEST_F(BatchCommand, SolvesForEachColumnOfB) {
  write_matrix(path("a.mtx"), small_system().csr());
  write("b.npy", npy_of("(3, 2)", {6, 4, 10, 1, 8, 0}));
  const auto result = run_json("solve a.mtx b.npy -o x.npy --history h.csv");
  EXPECT_EQ(result["status"], "converged");
  EXPECT_EQ(result["members"].size(), 2);
  EXPECT_NEAR(result["members"][0]["objective"], -25, 1e-12);
  EXPECT_THAT(matrix_in("x.npy", 3, 2), is_near({1, 1, 2, 0, 3, 0}, 1e-12));
  EXPECT_THAT(read("h.csv"), testing::AllOf(testing::StartsWith("member,iteration,residual_norm"),
                                            HasSubstr("\n2,0,")));
  EXPECT_EQ(run_json("solve a.mtx b.npy --x0 x.npy")["iterations"], 0);
  EXPECT_EQ(run_json("solve a.mtx b.npy --precision single --rtol 1e-5")["status"], "converged");
  write("wide.npy", npy_of("(2, 3)", Vector(6, 1)));
  EXPECT_THAT(refusal("solve a.mtx wide.npy"),
              HasSubstr("wide.npy: is 2 x 3, but each column must be a vector of 3 items"));
}

TEST_F(BatchCommand, SolvesAStackAndExitsWithOneIfAMemberFails) {
  const Vector good = small_system().dense();
  write("stack.npy",
        npy_of("(3, 3, 3)", joined({good, Vector(9, std::nan("")), {8, 2, 0, 2, 6, 2, 0, 2, 4}})));
  write_vector(path("b.npy"), small_b);
  const Outcome outcome = run("solve stack.npy b.npy -o x.npy");
  EXPECT_EQ(outcome.status, 1);
  EXPECT_THAT(outcome.out, testing::AllOf(HasSubstr("1 of 3 members did not converge"),
                                          HasSubstr("\n2       non_finite")));
  EXPECT_THAT(matrix_in("x.npy", 3, 3), is_near({1, 2, 3, 0, 0, 0, 0.5, 1, 1.5}, 1e-12));
  write("two.npy", npy_of("(2, 3)", Vector(6, 1)));
  EXPECT_THAT(refusal("solve stack.npy two.npy"),
              HasSubstr("has 2 rows, but the stack has 3 matrices"));
  EXPECT_THAT(refusal("inspect stack.npy"), HasSubstr("is a stack of matrices"));
}

TEST_F(BatchCommand, JudgesAStackInFloatByItsUnroundedInput) {
  // In float, 1 + 1e-9 is 1, and x = 1 would seem exact.
  write("stack.npy", npy_of("(2, 1, 1)", {2, 1 + 1e-9}));
  const auto result = run_json("solve stack.npy --precision single --rtol 1e-12", 1);
  EXPECT_EQ(result["members"][0]["status"], "converged");
  EXPECT_EQ(result["members"][1]["status"], "stagnated");
}

TEST_F(BatchCommand, SolvesAStackOfLeastSquares) {
  write("stack.npy", npy_of("(2, 3, 2)", {1, 0, 1, 1, 1, 2, 1, 0, 0, 1, 0, 0}));
  write("b.npy", npy_of("(2, 3)", {1, 3, 5, 7, 8, 9}));
  EXPECT_NEAR(run_json("lstsq stack.npy b.npy -o x.npy")["members"][1]["residual_norm"], 9, 1e-12);
  EXPECT_THAT(matrix_in("x.npy", 2, 2), is_near({1, 2, 7, 8}, 1e-10));
}

TEST_F(BatchCommand, FitsEachGroupInOrderOfFirstAppearance) {
  write("wells.csv",
        "well,t,y\nB 2,0,1\n007,0,5\nB 2,1,3\n7,0,0\n007,1,4\nB "
        "2,2,4\n7,1,nan\n007,2,3\n007,3,2\n7,2,1\n");
  const std::string fit = "fit wells.csv --model 'y = m*t + c' --start m=0,c=0 --group ";
  const auto members = run_json(fit + "well -o p.npy", 1)["members"];
  ASSERT_EQ(members.size(), 3);
  EXPECT_EQ(members[0]["group"], "B 2");
  EXPECT_NEAR(members[0]["parameters"]["m"], 1.5, 1e-10);
  EXPECT_NEAR(members[0]["standard_errors"]["m"], std::sqrt(1.0 / 12), 1e-10);
  EXPECT_EQ(members[1]["group"], "007");
  EXPECT_EQ(members[2]["status"], "non_finite");
  EXPECT_THAT(matrix_in("p.npy", 3, 2), is_near({7.0 / 6, 1.5, 5, -1, 0, 0}, 1e-10));
  EXPECT_THAT(run(fit + "well").out,
              testing::ContainsRegex("\nB 2 +converged .* 1.5 \\+- 0.289\n007 +converged"));
  EXPECT_THAT(refusal(fit + "plate"), HasSubstr("there is no column 'plate'"));
  write("wells.csv", "well,t,y\na,0,1\n,1,2\n");
  EXPECT_THAT(refusal(fit + "well"), HasSubstr("wells.csv:3: the cell of column 'well' is empty"));
}

}  // namespace
}  // namespace thalweg::test

// `thalweg lstsq` and `thalweg fit`.
#include "support/command.hpp"
#include "support/nist.hpp"

namespace thalweg::test {
namespace {

const std::string line_table = "label,y,time t,w\nfirst,6,0,1\nsecond,0,1,4\nthird,0,2,1\n";

TEST_F(Command, RegressesATableByItsColumnsNames) {
  write("t.csv", line_table);
  const std::string command = "lstsq t.csv --target y --columns 'time t' --intercept ";
  const auto plain = run_json(command);
  EXPECT_EQ(plain["method"], "qr");
  EXPECT_EQ(plain["rank"], 2);
  EXPECT_NEAR(plain["parameters"]["time t"], -3, 1e-12);
  EXPECT_NEAR(plain["parameters"]["intercept"], 5, 1e-12);
  EXPECT_NEAR(plain["standard_errors"]["intercept"], std::sqrt(5), 1e-12);
  EXPECT_NEAR(run_json(command + "--weights w --ridge 1 --method lsmr")["parameters"]["intercept"],
              3, 1e-9);
  EXPECT_NEAR(run_json(command + "--l1 2")["parameters"]["time t"], -2, 1e-9);
  EXPECT_EQ(run_json(command + "--nonnegative")["parameters"]["time t"], 0);
  EXPECT_NEAR(run_json(command + "--precision single")["parameters"]["time t"], -3, 1e-6);
  EXPECT_THAT(run(command).out, testing::EndsWith("time t = -3 +- 1.73\nintercept = 5 +- 2.24\n"));
}

TEST_F(Command, RegressesAMatrixOrALibsvmFile) {
  write(
      "a.mtx",
      "%%MatrixMarket matrix coordinate real general\n3 2 5\n1 1 1\n2 1 1\n3 1 1\n2 2 1\n3 2 2\n");
  write_vector(path("b.npy"), Vector{6, 0, 0});
  write_vector(path("w.npy"), Vector{1, 4, 1});
  write("a.txt", "6 1:1\n0 1:1 2:1\n0 1:1 2:2\n");
  for (const std::string input : {"a.mtx b.npy", "a.txt"}) {
    EXPECT_EQ(run_json("lstsq " + input + " --weights w.npy -o x.npy")["method"], "lsmr");
    EXPECT_THAT(read_vector(path("x.npy")), is_near({4, -3}, 1e-10));
  }
}

TEST_F(Command, FitsAModelWithBoundsAndEitherSideAnExpression) {
  write("t.csv", line_table);
  const std::string command = "fit t.csv --model '2*y = 2*(c + m*time_t)' --start m=1,c=1 ";
  const auto result = run_json(command);
  EXPECT_EQ(result["method"], "lm");
  EXPECT_NEAR(result["parameters"]["c"], 5, 1e-9);
  EXPECT_NEAR(result["standard_errors"]["m"], std::sqrt(3), 1e-9);
  EXPECT_NEAR(run_json(command + "--lower m=-1")["parameters"]["c"], 3, 1e-9);
  EXPECT_EQ(run_json(command + "--method gauss-newton --step constant")["iterations"], 1);
  const auto deficient = run_json("fit t.csv --model 'y = a + b' --start a=1,b=1");
  EXPECT_EQ(deficient["rank"], 1);
  EXPECT_TRUE(deficient["standard_errors"]["a"].is_null());
}

TEST_F(Command, NamesAMissingColumnAnUnknownNameOrATextCell) {
  write("t.csv", line_table);
  const std::vector<std::pair<std::string, std::string>> cases{
      {"lstsq t.csv --target z", "there is no column 'z'"},
      {"lstsq t.csv --target y", "t.csv:2: the cell of column 'label' holds 'first'"},
      {"lstsq t.csv --columns y --history t.csv", "would be overwritten"},
      {"fit t.csv --model 'y = a*x' --start a=1", "unknown name 'x'"},
      {"fit t.csv --model 'y = a*label' --start a=1", "holds 'first'"},
      {"fit t.csv --model 'y = a*w'", "--start is required"},
      {"fit t.csv --model 'y = a*w' --start a=1 --upper b=2",
       "--upper: the formula has no variable 'b'"}};
  for (const auto& [arguments, words] : cases) {
    EXPECT_THAT(refusal(arguments), HasSubstr(words));
  }
}

TEST_F(Command, FitsEveryNistSetFromBothStartsWithNothingSet) {
  const auto folder = public_data("nist");
  if (folder.empty()) {
    GTEST_SKIP() << "THALWEG_TEST_DATA is not set";
  }
  const auto text = [](double number) { return nlohmann::json(number).dump(); };
  for (const ManifestRow& row : read_manifest(folder)) {
    const NistSet set = read_nist(folder / row.at("file"));
    std::string table;
    for (Index i = -1; i < std::ssize(set.table.columns[0].values); ++i) {
      for (const Column& column : set.table.columns) {
        table += (i < 0 ? column.name : text(column.values[i])) + ',';
      }
      table.back() = '\n';
    }
    write("t.csv", table);
    for (int k = 0; k < 2 && row.at("kind") == "nonlinear"; ++k) {
      std::string start;
      for (std::size_t j = 0; j < set.parameters.size(); ++j) {
        start += (j > 0 ? "," : "") + set.parameters[j] + '=' + text(set.starts[k][j]);
      }
      run_json("fit t.csv -o x.npy --model '" + set.model + "' --start " + start);
      EXPECT_GE(correct_digits(read_vector(path("x.npy")), set.certified), 6) << row.at("file");
    }
  }
}

}  // namespace
}  // namespace thalweg::test

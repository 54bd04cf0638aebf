// Tables and LIBSVM files.
#include "support/fixtures.hpp"

namespace thalweg::test {
namespace {

class Tables : public testing::Test, protected Scratch {
protected:
  std::string refusal(std::string_view content, const ColumnChoice& choice = {}) const {
    return error_of([&] { read_samples(write("t.csv", content), choice); });
  }
};

TEST_F(Tables, AreReadAsPeopleSaveThem) {
  for (const std::string_view content :
       {"x,y z\n1.5,-2\n3,4e1\n", "\xEF\xBB\xBFx , \"y z\"\r\n\"1.5\", -2\r\n\r\n3,+40\r\n,\r\n",
        "# a title\nx;y z;\n1,5;-2;\n3;40;", "x\ty z\r1.5\t-2\r3\t4D1\r",
        "  x   \"y z\"\n 1.5  -2\n3 \t 40 \n"}) {
    SCOPED_TRACE(content);
    const Table table = read_table(write("t.csv", content));
    ASSERT_EQ(table.columns.size(), 2);
    EXPECT_THAT(table.numbers("x"), ElementsAre(1.5, 3));
    EXPECT_THAT(table.numbers("y z"), ElementsAre(-2, 40));
  }
  EXPECT_THAT(read_table(write("t.csv", "1,2\n3,4\n")).numbers("c2"), ElementsAre(2, 4));
}

TEST_F(Tables, GiveTheColumnsThatAreChosenAndIgnoreTextInOthers) {
  const auto file = write("t.csv", "name,y,w,a,b\n\"Ann, \"\"A\"\"\",1,2,3,4\nBob,5,6,7,8\n");
  const Samples samples =
      read_samples(file, {.target = "y", .features = {"b", "a"}, .weights = "w"});
  EXPECT_THAT(samples.targets, ElementsAre(1, 5));
  EXPECT_THAT(samples.weights, ElementsAre(2, 6));
  EXPECT_THAT(std::get<Dense<double>>(samples.features.form()).values, ElementsAre(4, 8, 3, 7));
}

TEST_F(Tables, ThatAreBrokenAreRefusedWithThePlace) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {refusal(""), "t.csv: is empty"},
      {refusal("x,y\n"), "has a header, but no rows"},
      {refusal("x,y\n1,2\n3,n/a\n"), "t.csv:3: the cell of column 'y' holds 'n/a'"},
      {refusal("x,y\n#N/A,2\n"), "t.csv:2: the cell of column 'x' holds '#N/A'"},
      {refusal("x,y\n1,2\n,4\n"), "t.csv:3: the cell of column 'x' is empty"},
      {refusal("x,y\n1,inf\n"), "not a finite number"},
      {refusal("x,y\n1,2,5\n"), "t.csv:2: this row has 3 cells, but line 1 has 2"},
      {refusal("x,x\n1,2\n"), "two columns are named 'x'"},
      {refusal("x,y\n\"1,2\n"), "t.csv:2: a quote is not closed"},
      {refusal("x;y\n1,5;1.234\n"), "another decimal mark"},
      {refusal("x,y\n1,2\n", {.target = "z"}), "there is no column 'z'; the columns are 'x', 'y'"},
      {refusal("x,y\n1,2\n", {.features = {"y"}}), "'y' is chosen twice"},
      {refusal("%%MatrixMarket matrix array real general\n1 1\n1\n"), "give b too"},
      {refusal("1 1:2 1:3\n"), "t.csv:1: '1:3' is not INDEX:VALUE with an index from 2"},
      {refusal("1 0:2\n"), "indices start at 1"},
      {refusal("1 1:2\nyes 1:2\n"), "t.csv:2: the label 'yes'"},
      {refusal("1 1:x\n"), "the value 'x'"},
      {refusal("1 2000000000:1\n"), "cannot be right"},
      {refusal("1 1:2\n", {.target = "y"}), "have no names"}};
  for (const auto& [message, words] : cases) {
    EXPECT_THAT(message, HasSubstr(words));
  }
}

TEST_F(Tables, InLibsvmFormGiveSparseFeatures) {
  const Samples samples =
      read_samples(write("a.txt", "-1\n+2 1:0.5 3:-4 # note\r\n\n3.5 2:1e1 \n"));
  EXPECT_THAT(samples.targets, ElementsAre(-1, 2, 3.5));
  EXPECT_THAT(entries_of(samples.features).dense(), ElementsAre(0, 0, 0, 0.5, 0, -4, 0, 10, 0));
}

}  // namespace
}  // namespace thalweg::test

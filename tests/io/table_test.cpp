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
        "  x   \"y z\"\n 1.5  -2\n3 \t 40 \n", "Run 7, May\n\nx,y z\n1.5,-2\n3,40\n",
        "Run 7;\n;\nX;Y Z\n(s);(m)\n1,5;\u22122\n;\n3;40\n", "sep=|\nx|y z\n1.5|-2\n3|40\n\x1A",
        ",x,y z\n0,1.5,-2\n1,3,40\n", "x,y z\n\"1,5\",-2\n3,40\n", "# x,y z\n1.5,-2\n3,40\n"}) {
    SCOPED_TRACE(content);
    const Table table = read_table(write("t.csv", content));
    ASSERT_EQ(table.columns.size(), 2);
    EXPECT_THAT(table.numbers("x"), ElementsAre(1.5, 3));
    EXPECT_THAT(table.numbers("y z"), ElementsAre(-2, 40));
  }
  EXPECT_THAT(read_table(write("t.csv", "1,2\n3,4\n")).numbers("c2"), ElementsAre(2, 4));
}

TEST_F(Tables, KeepTheirNamesInAnyEncodingAndSayWhatWasAssumed) {
  using namespace std::string_literals;
  for (const std::string& content :
       {"\u00B5,y\n1,2\n"s, "\xB5,y\n1,2\n"s, "\xFF\xFE\xB5\0,\0y\0\n\0001\0,\0002\0"s,
        "\0\xB5\0,\0y\0\n\0001\0,\0002"s}) {
    EXPECT_THAT(read_table(write("t.csv", content)).numbers("\u00B5"), ElementsAre(1));
  }
  EXPECT_THAT(read_table(write("t.csv", "Trial\n\xB5,y\n1,2\n")).notes,
              ElementsAre(HasSubstr("t.csv:2: this is taken as the header"),
                          HasSubstr("read as Windows-1252")));
  EXPECT_THAT(read_table(write("t.csv", "x,y\n1,2\n")).notes, testing::IsEmpty());
}

TEST_F(Tables, TakeLineBreaksInQuotedCells) {
  const auto file = write("t.csv", "note,y\n\"two\nlines\",1\nplain,2\nlast,x\nmore,4\n");
  EXPECT_THAT(read_groups(file, "note").labels, ElementsAre("two\nlines", "plain", "last", "more"));
  EXPECT_THAT(error_of([&] { read_table(file).numbers("y"); }), HasSubstr("t.csv:5: "));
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
      {refusal("x,note,y\n1,ok,2\n"), "name the others with --columns"},
      {refusal("x,y\n1,2,5\n"), "t.csv:2: this row has 3 cells, but line 1 has 2"},
      {refusal("x,x\n1,2\n"), "two columns are named 'x'"},
      {refusal("x,y\n\"1,2\n"), "t.csv:2: a quote is not closed"},
      {refusal("x;y\n1,5;1.234\n"), "another decimal mark"},
      {refusal("x,y\n\"1,234\",2\n"),
       "t.csv:2: the cell of column 'x' holds '1,234', whose comma may"},
      {refusal("k,x,y\na,1,2\nb,3,4\nTotal,4,6\n"), "t.csv:4: the last row seems to be a total"},
      {refusal("x,y\n1,2\n3\n4,5\n"), "t.csv:3: this row has 1 cell, but line 1 has 2"},
      {refusal("x,y\n1,oops\n3,4\n5,6\n"), "t.csv:2: the cell of column 'y' holds 'oops'"},
      {refusal("time,y\n1,2\n", {.target = "tiem"}), "Did you mean 'time'?"},
      {refusal("x,y\n1,2\n", {.target = "z"}), "there is no column 'z'; the columns are 'x', 'y'"},
      {refusal("x,y\n1,2\n", {.features = {"y"}}), "'y' is chosen twice"},
      {refusal("%%MatrixMarket matrix array real general\n1 1\n1\n"), "give b too"},
      {refusal("1 1:2 1:3\n"), "t.csv:1: '1:3' is not INDEX:VALUE with an index from 2"},
      {refusal("1 -1:2\n"), "with an index from 0"},
      {refusal("1 1:2\nyes 1:2\n"), "t.csv:2: the label 'yes'"},
      {refusal("1 1:x\n"), "the value 'x'"},
      {refusal("1 2000000000:1\n"), "far too large"},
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
  const Samples from_zero = read_samples(write("a.txt", "1 0:5\n2 1:7\n"));
  EXPECT_THAT(entries_of(from_zero.features).dense(), ElementsAre(5, 0, 0, 7));
  EXPECT_THAT(from_zero.notes, ElementsAre(HasSubstr("features count from 0")));
}

}  // namespace
}  // namespace thalweg::test

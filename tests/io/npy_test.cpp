// .npy files, against bytes laid out by hand.
#include "support/npy.hpp"

#include "support/fixtures.hpp"

namespace thalweg::test {
namespace {

using namespace std::string_literals;

const std::string one_and_minus_two = "\0\0\0\0\0\0\xF0\x3F\0\0\0\0\0\0\0\xC0"s;

TEST(Npy, ReadsFloatsAndIntegersOfEitherByteOrder) {
  const Scratch scratch;
  for (const std::string& bytes :
       {npy("<f8", "(2,)", one_and_minus_two), npy("<f8", "(1, 2)", one_and_minus_two),
        npy(">f4", "(2,)", "\x3F\x80\0\0\xC0\0\0\0"s), npy(">i2", "(2L,)", "\0\1\xFF\xFE"s),
        npy("|i1", "(2, 1)", "\1\xFE")}) {
    EXPECT_THAT(read_vector(scratch.write("v", bytes)), ElementsAre(1, -2));
  }
}

TEST(Npy, ReadsAStackInEitherOrder) {
  const Scratch scratch;
  // Item (k, i, j) is 100 k + 10 i + j.
  for (const std::string& bytes :
       {npy_of("(2, 2, 3)", {0, 1, 2, 10, 11, 12, 100, 101, 102, 110, 111, 112}),
        npy_of("(2, 2, 3)", {0, 100, 10, 110, 1, 101, 11, 111, 2, 102, 12, 112}, "True")}) {
    const auto stack = std::get<Stack<double>>(read_matrices(scratch.write("s", bytes)));
    ASSERT_EQ(stack.count, 2);
    write_matrix(scratch.path("second.npy"), stack[1]);
    EXPECT_THAT(scratch.read("second.npy"),
                testing::EndsWith(npy_of("", {100, 101, 102, 110, 111, 112}).substr(128)));
  }
  for (const char* shape : {"(2000000000, 2000000000, 2000000000)", "(2000000000, 0, 5)"}) {
    EXPECT_THAT(error_of([&] { read_matrices(scratch.write("s", npy_of(shape, {}))); }),
                testing::ContainsRegex("is empty|larger than any file"));
  }
}

TEST(Npy, ReadsEitherOrder) {
  const Scratch scratch;
  write_matrix(scratch.path("c.mtx"),
               read_matrix(scratch.write("c", npy("|u1", "(2, 3)", "\1\2\3\4\5\6"))));
  write_matrix(scratch.path("f.mtx"),
               read_matrix(scratch.write("f", npy("|u1", "(2, 3)", "\1\4\2\5\3\6", "True"))));
  EXPECT_THAT(scratch.read("c.mtx"), testing::EndsWith("\n2 3\n1\n4\n2\n5\n3\n6\n"));
  EXPECT_EQ(scratch.read("f.mtx"), scratch.read("c.mtx"));
}

TEST(Npy, WritesWhatNumPyWrites) {
  const Scratch scratch;
  write_vector(scratch.path("v.npy"), Vector{1, -2});
  EXPECT_EQ(scratch.read("v.npy"), npy("<f8", "(2,)", one_and_minus_two));
  write_vector(scratch.path("v.npy"), std::vector<float>{1});
  EXPECT_EQ(scratch.read("v.npy"), npy("<f4", "(1,)", "\0\0\x80\x3F"s));
}

TEST(Npy, BrokenFilesAreRefusedWithTheCause) {
  const Scratch scratch;
  const std::vector<std::pair<std::string, std::string>> cases{
      {npy("<f8", "(3,)", one_and_minus_two), "declares 3 items, but the file holds 2"},
      {npy("<f8", "(1,)", one_and_minus_two), "declares 1 items, but the file holds 2"},
      {npy("<f8", "(2000000000, 2000000000)", ""), "but the file holds 0"},
      {npy("<f8", "(-2,)", ""), "a dimension is '-2'"},
      {npy("<f8", "(1, 1, 2)", one_and_minus_two), "has 3 dimensions"},
      {npy("<c16", "(1,)", one_and_minus_two), "complex"},
      {npy("|O", "(1,)", ""), "the item type '|O'"},
      {npy("<f8", "2", ""), "no 'shape'"},
      {npy("<f8", "(2,)", "").substr(0, 30), "ends inside its .npy header"}};
  for (const auto& [bytes, words] : cases) {
    EXPECT_THAT(error_of([&] { read_matrix(scratch.write("v", bytes)); }), HasSubstr(words));
  }
}

}  // namespace
}  // namespace thalweg::test

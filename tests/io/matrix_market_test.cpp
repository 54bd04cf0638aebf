// Reading Matrix Market files, clean, untidy and broken.
#include <algorithm>
#include <clocale>
#include <cmath>
#include <cstdlib>
#include <locale>
#include <sstream>

#include "support/fixtures.hpp"

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/lsan_interface.h>
#endif

namespace thalweg::test {
namespace {

const std::string general = "%%MatrixMarket matrix coordinate real general\n";
const std::string symmetric = "%%MatrixMarket matrix coordinate real symmetric\n";
const std::string small_file = symmetric + "3 3 5\n1 1 4\n2 1 1\n2 2 3\n3 2 1\n3 3 2\n";

Matrix<double> read_text(const std::string& text) {
  return read_matrix(Scratch().write("a.mtx", text));
}

std::string refusal(const std::string& text) {
  return error_of([&] { read_text(text); });
}

std::string with_endings(const std::string& ending) {
  std::string text;
  for (const char c : small_file) {
    text += c == '\n' ? ending : std::string(1, c);
  }
  return text;
}

std::string as_utf16(bool big_endian) {
  std::string text = big_endian ? "\xFE\xFF" : "\xFF\xFE";
  for (const char c : with_endings("\r\n")) {
    text += big_endian ? std::string{'\0', c} : std::string{c, '\0'};
  }
  return text;
}

TEST(MatrixMarket, UntidyFilesReadLikeTheCleanOne) {
  for (const std::string& text :
       {small_file, with_endings("\r\n"), with_endings("\r"), with_endings(" \t\n\n% note\n"),
        "\xEF\xBB\xBF" + small_file, as_utf16(false), as_utf16(true),
        small_file.substr(0, small_file.size() - 1),
        symmetric + "3 3 6\n3 3 +2.\n1 2 1D0\n2\t3\t.1e1\n1 1 4\n2 2 1\n2 2 0.2d+01\n",
        std::string(" %%MATRIXMARKET Matrix Coordinate Integer Symmetric\n") +
            small_file.substr(symmetric.size())}) {
    EXPECT_EQ(entries_of(read_text(text)).dense(), small_system().dense()) << text;
  }
}

TEST(MatrixMarket, LinesAreCountedAcrossBlocksOfTheFile) {
  std::string text = general + "1 1 30000\r\n";
  for (int k = 1; k < 30000; ++k) {
    text += "1 1 0.5\r\n";
  }
  EXPECT_EQ(inspect(read_text(text + "1 1 0.5")).sum, 15000);
  EXPECT_THAT(refusal(text + "1 1 x"), HasSubstr("a.mtx:30002: 'x' is not a number"));
}

TEST(MatrixMarket, IndicesOfEveryLengthAreReadOverManyRoundsAndEndAtAnyOtherCharacter) {
  const std::vector<Index> columns{9, 98, 987, 9876, 98765, 987654, 9876543, 10234567};
  constexpr Index rows = 50000;
  std::string text = general + "50000 10234567 400000\n";
  for (Index i = 1; i <= rows; ++i) {
    for (const Index j : columns) {
      text += std::to_string(i) + " " + std::to_string(j) + " " + std::to_string(i + j) + "\n";
    }
  }
  const Matrix<double> matrix = read_text(text);
  const auto& csr = std::get<Csr<double>>(matrix.form());
  ASSERT_EQ(csr.values.size(), 8 * rows);
  for (Index k = 0; k < 8 * rows; ++k) {
    ASSERT_EQ(csr.column_indices[k] + 1, columns[k % 8]) << k;
    ASSERT_EQ(csr.values[k], k / 8 + 1 + columns[k % 8]) << k;
  }
  for (const char* index : {"1:", "1/", "1?", "1\xB1", "1\xCF", "1\x11"}) {
    EXPECT_THAT(refusal(general + "99 99 1\n" + index + " 1 1.000000\n"),
                HasSubstr("is not a row index"));
  }
}

TEST(MatrixMarket, ArraysAreByColumnsAndTrianglesAreMirrored) {
  const auto values_of = [](const std::string& kind, const std::string& body) {
    const Matrix<double> matrix = read_text("%%MatrixMarket matrix array real " + kind + body);
    const auto& dense = std::get<Dense<double>>(matrix.form());
    EXPECT_EQ(dense.layout, Layout::column_major);
    return Vector(dense.values.begin(), dense.values.end());
  };
  EXPECT_THAT(values_of("general", "\n2 2\n1\n2\n3\n1e-999\n"), ElementsAre(1, 2, 3, 0));
  EXPECT_THAT(values_of("symmetric", "\n2 2\n1\n2\n3\n"), ElementsAre(1, 2, 2, 3));
  EXPECT_THAT(values_of("skew-symmetric", "\n2 2\n5\n"), ElementsAre(0, 5, -5, 0));
}

TEST(MatrixMarket, AVectorIsARowOrAColumnSparseOrDense) {
  const Scratch scratch;
  for (const std::string& text :
       {general + "3 1 2\n1 1 5\n3 1 7\n", general + "1 3 3\n1 3 3\n1 1 5\n1 3 4\n",
        std::string("%%MatrixMarket vector array real general\n3\n5\n0\n7\n")}) {
    EXPECT_THAT(read_vector(scratch.write("b", text)), ElementsAre(5, 0, 7));
  }
  EXPECT_THAT(error_of([&] { read_vector(scratch.write("b", small_file)); }),
              HasSubstr("a 3 x 3 matrix, not a vector"));
}

TEST(MatrixMarket, BrokenFilesAreRefusedWithTheLineAndTheCause) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"", "a.mtx: is empty"},
      {"%%MatrixMarkt matrix array real general\n", "a.mtx:1: the banner starts with"},
      {"%%MatrixMarket matrix coordinate complex general\n", "the data is complex"},
      {"%%MatrixMarket matrix coordinate real\n", "symmetry is missing"},
      {general, "ends before the line with the matrix's size"},
      {general + "3 3\n", "a.mtx:2: the number of entries is missing"},
      {general + "-3 3 0\n", "the number of rows is '-3'"},
      {general + "4294967299 3 0\n", "the number of rows is '4294967299'"},
      {general + "2000000000 2000000000 1\n1 1 1\n", "far too large for its 1 entries"},
      {symmetric + "3 2 0\n", "needs a square one"},
      {general + "3 3 2\n1 1 1\n", "line 2 declares 2 entries, but the file holds 1"},
      {general + "3 3 1\n1 1 1\n2 2 1\n", "line 2 declares 1 entries, but the file holds 2"},
      {general + "3 3 4294967299\n1 1 1\n2 2 1\n3 3 1\n",
       "4294967299 entries, but the file holds 3"},
      {general + "3 3 1\n4294967297 1 1\n",
       "a.mtx:3: row index 4294967297 is outside the 3 x 3 matrix declared on line 2"},
      {general + "3 3 1\n1 0 1\n", "Matrix Market counts from 1"},
      {general + "3 3 1\n1.5 1 1\n", "'1.5' is not a row index"},
      {general + "3 3 1\n1 1\n", "a.mtx:3: the value is missing"},
      {general + "3 3 1\n1 1 2,5\n", "write a decimal point"},
      {general + "3 3 1\n1 1 1e999\n", "'1e999' is not a number in the range of double"},
      {general + "3 3 1\n1 1 1 500\n", "unexpected '500' after the entry"},
      {symmetric + "2 2 2\n1 2 1\n2 1 1\n", "both the entry in row 2, column 1"},
      {general + std::string(std::size_t{33} << 20U, '%'),
       "a.mtx:2: the line is longer than the limit"}};
  for (const auto& [text, words] : cases) {
    EXPECT_THAT(refusal(text), HasSubstr(words));
  }
}

TEST(MatrixMarket, UnreadableFilesAreRefused) {
  const Scratch scratch;
  EXPECT_THAT(error_of([&] { read_matrix(scratch.path("absent")); }),
              HasSubstr("absent: cannot be opened: No such file"));
  EXPECT_THAT(error_of([&] { read_matrix(scratch.path()); }), HasSubstr("Is a directory"));

  scratch.write("a.mtx", small_file);
  ASSERT_EQ(run_shell(scratch, "gzip a.mtx").status, 0);
  EXPECT_EQ(inspect(read_matrix(scratch.path("a.mtx.gz"))).sum, 13);
  std::string bytes = scratch.read("a.mtx.gz");
  EXPECT_THAT(
      error_of([&] { read_matrix(scratch.write("cut", bytes.substr(0, bytes.size() - 6))); }),
      HasSubstr("cut short"));
  bytes[bytes.size() - 6] ^= 1;
  EXPECT_THAT(error_of([&] { read_matrix(scratch.write("bad", bytes)); }), HasSubstr("damaged"));
}

std::locale locale_named(const char* name) {
#ifdef __SANITIZE_ADDRESS__
  const __lsan::ScopedDisabler unwatched;  // glibc never frees its copy of LOCPATH.
#endif
  return std::locale(name);
}

TEST(MatrixMarket, ADecimalCommaLocaleInTheHostChangesNothing) {
  const Scratch scratch;
  if (run_shell(scratch, "localedef -i de_DE -f ISO-8859-1 ./de_DE").status != 0) {
    GTEST_SKIP() << "localedef cannot build de_DE";
  }
  setenv("LOCPATH", scratch.path().c_str(), 1);
  const std::locale previous = std::locale::global(locale_named("de_DE"));
  EXPECT_STREQ(std::localeconv()->decimal_point, ",");

  const auto [result, x] = solve_in(read_text(general + "2 2 2\n1 1 2.5\n2 2 0.5\n"), {5, 2}, {});
  write_vector(scratch.path("x.mtx"), Vector{1234.5});
  std::ostringstream summary;
  summary << result;
  std::locale::global(previous);
  unsetenv("LOCPATH");

  EXPECT_THAT(x, is_near({2, 4}, 1e-14));
  EXPECT_THAT(scratch.read("x.mtx"), testing::EndsWith("\n1234.5\n"));
  EXPECT_THAT(summary.str(), HasSubstr("1.00e-08"));
}

}  // namespace
}  // namespace thalweg::test

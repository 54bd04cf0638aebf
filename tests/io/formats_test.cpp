// Telling formats apart, and those that have no test file of their own.
#include <cmath>

#include "matrix/entries.hpp"
#include "support/command.hpp"

namespace thalweg::test {
namespace {

using namespace std::string_literals;

std::string refusal_of(const std::string& bytes) {
  return error_of([&] { read_matrix(Scratch().write("a", bytes)); });
}

std::string changed(const std::string& name, const std::string& from, const std::string& to) {
  std::string bytes = sample(name);
  return bytes.replace(bytes.find(from), from.size(), to);
}

TEST_F(Command, EveryFormatIsToldFromItsContentInAFileOrAGzippedPipe) {
  write_vector(path("b.npy"), small_b);
  for (const char* folder :
       {"harwell_boeing", "libsvm", "matrix_market", "npy", "npz", "petsc", "table"}) {
    for (const std::string& name : samples_in(folder)) {
      SCOPED_TRACE(name);
      EXPECT_THAT(solve_in(read_matrix(write("a.mtx", sample(name))), small_b, {}).x,
                  is_near(small_x, 1e-12));
      ASSERT_EQ(run_shell(*this, "gzip <a.mtx | thalweg solve - b.npy -o x.npy").status, 0);
      EXPECT_THAT(read_vector(path("x.npy")), is_near(small_x, 1e-12));
    }
  }
  EXPECT_THAT(refusal("solve - - <a.mtx"), HasSubstr("can be read only once"));
  EXPECT_THAT(refusal("solve - </dev/null"), HasSubstr("standard input: is empty"));
}

TEST_F(Command, AFileWithAWholeSystemServesAsBToo) {
  for (const char* name :
       {"harwell_boeing/system.rsa", "petsc/narrow.bin", "petsc/wide.bin", "libsvm/system.txt"}) {
    EXPECT_EQ(read_vector(write("a", sample(name))), small_b) << name;
    EXPECT_THAT(run("solve a").err, HasSubstr("holds a right-hand side too, but b is ones"));
    EXPECT_EQ(run("solve a a -o x.npy").err, "");
    EXPECT_THAT(read_vector(path("x.npy")), is_near(small_x, 1e-12));
  }
}

TEST(Formats, ThatCannotBeReadAreNamed) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"BZh91AY&SY....", "bzcat"},
      {"MATLAB 5.0 MAT-file", "a MATLAB file"},
      {"\x89HDF\r\n\x1A\n", "an HDF5 file"},
      {std::string(257, 'a') + "ustar  ", "a tar archive"},
      {"\x7F\x45LF\2\1\1\0\0\0\0\0\0\0"s, "is a binary file"}};
  for (const auto& [bytes, words] : cases) {
    EXPECT_THAT(refusal_of(bytes), HasSubstr(words));
  }
}

TEST(HarwellBoeing, BrokenFilesAreRefusedWithTheLineAndTheCause) {
  const auto with = [](const std::string& from, const std::string& to) {
    return refusal_of(changed("harwell_boeing/system.rsa", from, to));
  };
  EXPECT_THAT(with("RSA", "CSA"), HasSubstr("a:3: the data is complex"));
  EXPECT_THAT(with("RSA", "RSE"), HasSubstr("stored by elements"));
  EXPECT_THAT(with("(5I1)", "(I1,4X,I2)"), HasSubstr("a:4: the Fortran format"));
  EXPECT_THAT(with("1356", "1536"), HasSubstr("a:6: the column pointers must rise"));
  EXPECT_THAT(with("12233", "12234"), HasSubstr("a:7: the row indices go from 1 to 3"));
  EXPECT_THAT(with("30.000", "3x.000"), HasSubstr("a:8: number 3 of the 5 values is '3x.000'"));
  EXPECT_THAT(with("  60 100 8.0\n", ""), HasSubstr("ends after 0 of the 3"));
  EXPECT_THAT(with("  5             0", "  4294967299    0"), HasSubstr("4294967299 entries"));
}

TEST(Petsc, AFileThatIsCutShortIsRefusedUnlessItsMatrixIsWhole) {
  const std::string whole = sample("petsc/wide.bin");
  constexpr std::size_t matrix_bytes = std::size_t{8} * (4 + 3 + 7 + 7);
  for (std::size_t length = 8; length < whole.size(); ++length) {
    EXPECT_EQ(refusal_of(whole.substr(0, length)) == "(nothing was thrown)", length == matrix_bytes)
        << length;
  }
  EXPECT_THAT(refusal_of(changed("petsc/narrow.bin", "\0\0\0\7"s, "\x7F\0\0\7"s)),
              HasSubstr("declares 2130706439 entries, but the file holds"));
}

TEST(Npz, DamageIsFound) {
  const std::string whole = sample("npz/csc.npz");
  EXPECT_THAT(refusal_of(whole.substr(0, whole.size() - 30)), HasSubstr("damaged or cut short"));
  // 4 becomes 5.
  EXPECT_THAT(refusal_of(changed("npz/csc.npz", "\0\0\0\0\0\0\x10\x40"s, "\0\0\0\0\0\0\x14\x40"s)),
              HasSubstr("damaged"));
}

/// As the manifest counts them, with both triangles.
double sum_of_sizes(const Matrix<double>& matrix) {
  double sum = 0;
  detail::for_each_entry(matrix, [&](Index i, Index j, double value) {
    sum += (i != j && matrix.triangle() != Triangle::full ? 2 : 1) * std::abs(value);
  });
  return sum;
}

void expect_figures(const Matrix<double>& matrix, const ManifestRow& row) {
  const Inspection facts = inspect(matrix);
  EXPECT_EQ(std::to_string(facts.rows) + "x" + std::to_string(facts.columns), row.at("shape"));
  EXPECT_EQ(facts.nonzeros, std::stoll(row.at("nonzeros")));
  if (facts.non_finite == 0) {
    // The manifest summed this file's 2^31 + 2 (2^63 - 1) in 64-bit integers, which wrapped.
    const double lost =
        row.at("file") == "scipy_64bit_integer_sparse_general_example.mtx" ? 0x1p64 : 0;
    const double sizes = std::stod(row.at("abs_sum")) + lost;
    EXPECT_NEAR(facts.sum, std::stod(row.at("sum")) + lost, 1e-9 * sizes);
    EXPECT_NEAR(sum_of_sizes(matrix), sizes, 1e-9 * sizes);
  }
}

TEST(PublicData, FilesOfEveryFormatReadAsTheirManifestSays) {
  const auto folder = public_data("formats");
  if (folder.empty()) {
    GTEST_SKIP() << "THALWEG_TEST_DATA is not set";
  }
  int files_read = 0;
  for (const ManifestRow& row : read_manifest(folder)) {
    const auto path = folder / row.at("file");
    SCOPED_TRACE(path);
    if (row.at("expected") == "invalid") {
      EXPECT_THAT(error_of([&] { read_matrix(path); }), HasSubstr(path.string() + ":"));
    } else if (row.at("sum").ends_with('j')) {
      EXPECT_THAT(error_of([&] { read_matrix(path); }), HasSubstr("the data is complex"));
    } else if (row.at("shape") == "-") {
      EXPECT_THAT(read_vector(path), testing::Not(testing::IsEmpty()));
    } else {
      expect_figures(read_matrix(path), row);
      ++files_read;
    }
  }
  EXPECT_GT(files_read, 70);
}

}  // namespace
}  // namespace thalweg::test

// Files are written exactly, and whole or not at all.
#include <limits>

#include "support/fixtures.hpp"

namespace thalweg::test {
namespace {

namespace fs = std::filesystem;

TEST(Output, VectorsReadBackToTheSameBitsInEveryFormat) {
  const Scratch scratch;
  Vector vector{0.1, -1.0 / 3, std::numeric_limits<double>::denorm_min(),
                std::numeric_limits<double>::max()};
  for (const double item : random_vector(20000, 1)) {
    vector.push_back(item / 7);
  }
  for (const char* name : {"v.mtx", "v.mtx.gz", "v.npy", "v.NPY.GZ", "v.csv", "v.tsv", "v.txt"}) {
    write_vector(scratch.path(name), vector);
    EXPECT_EQ(read_vector(scratch.path(name)), vector) << name;
  }
  EXPECT_EQ(run_shell(scratch, "gzip -dc v.mtx.gz | cmp - v.mtx").status, 0);
}

TEST(Output, AMatrixReadsBackFromATable) {
  const Scratch scratch;
  const Vector items{1, 234, 0.1, -5e-300, 6, 700};
  write_matrix(scratch.path("a.npy"), Dense<double>{3, 2, items});
  for (const char* name : {"a.csv", "a.tsv", "a.txt"}) {
    write_matrix(scratch.path(name), Dense<double>{3, 2, items});
    write_matrix(scratch.path("b.npy"), read_matrix(scratch.path(name)));
    EXPECT_EQ(scratch.read("b.npy"), scratch.read("a.npy")) << name;
  }
}

TEST(Output, ASymmetricMatrixIsWrittenAsItsLowerTriangle) {
  const Scratch scratch;
  const Matrix<double> upper = from_rows({{4, 1}, {0, 3}}).csr();
  for (const auto& matrix :
       {from_rows({{4, 1}, {1, 3}}).csr(), upper.with_triangle(Triangle::upper)}) {
    write_matrix(scratch.path("a.mtx"), matrix);
    EXPECT_EQ(scratch.read("a.mtx"),
              "%%MatrixMarket matrix coordinate real symmetric\n2 2 3\n1 1 4\n2 1 1\n2 2 3\n");
  }
  write_matrix(scratch.path("a.mtx"), upper);
  EXPECT_EQ(scratch.read("a.mtx"),
            "%%MatrixMarket matrix coordinate real general\n2 2 3\n1 1 4\n1 2 1\n2 2 3\n");
}

TEST(Output, ASparseMatrixIsWrittenToNpyInFull) {
  const Scratch scratch;
  write_matrix(scratch.path("a.npy"),
               from_rows({{4, 0}, {1, 3}}).csr().with_triangle(Triangle::lower));
  const Matrix<double> matrix = read_matrix(scratch.path("a.npy"));
  EXPECT_THAT(std::get<Dense<double>>(matrix.form()).values, ElementsAre(4, 1, 1, 3));
  EXPECT_THAT(error_of([&] { write_matrix(scratch.path("b.npy"), generate("poisson1d:100000")); }),
              HasSubstr("would take 80 GB"));
  EXPECT_THAT(scratch.names(), ElementsAre("a.npy"));
}

TEST(Output, AFailedWriteLeavesTheEarlierFileWhole) {
  const Scratch scratch;
  scratch.write("a.mtx", "earlier");
  const Outcome outcome = run_shell(scratch, "ulimit -f 8; thalweg generate poisson3d:20 -o a.mtx");
  EXPECT_EQ(outcome.status, 3);
  EXPECT_THAT(outcome.err, HasSubstr("a.mtx: writing failed"));
  EXPECT_EQ(scratch.read("a.mtx"), "earlier");
  EXPECT_THAT(scratch.names(), ElementsAre("a.mtx"));
}

TEST(Output, ReplacingAFileKeepsItsLinksAndPermissions) {
  const Scratch scratch;
  fs::permissions(scratch.write("real.mtx", ""), fs::perms::owner_read | fs::perms::owner_write);
  fs::create_symlink("real.mtx", scratch.path("link.mtx"));
  write_vector(scratch.path("link.mtx"), Vector{5});
  EXPECT_THAT(read_vector(scratch.path("real.mtx")), ElementsAre(5));
  EXPECT_EQ(fs::status(scratch.path("real.mtx")).permissions(),
            fs::perms::owner_read | fs::perms::owner_write);
}

TEST(Output, BadNamesAreRefusedAndLeaveNothing) {
  const Scratch scratch;
  EXPECT_THAT(error_of([&] { write_vector(scratch.path("x.xls"), small_x); }),
              HasSubstr("end it with one of .mtx .npy"));
  EXPECT_THAT(error_of([&] { write_vector(scratch.path("absent/x.npy"), small_x); }),
              HasSubstr("cannot be written: No such file"));
  EXPECT_THAT(error_of([&] { write_history(scratch.path(), Result{}); }),
              HasSubstr("Is a directory"));
  EXPECT_THAT(scratch.names(), testing::IsEmpty());
}

}  // namespace
}  // namespace thalweg::test

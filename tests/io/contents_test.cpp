// Blocks of rows, the whole contents of a file, and the public ways of looking into them.
#include <cmath>

#include "support/fixtures.hpp"

namespace thalweg::test {
namespace {

TEST(RowShares, JoinToTheWholeMatrixWhetherSelectedGeneratedOrRead) {
  const Scratch folder;
  const Matrix<double> whole = generate("diffusion3d:3");
  write_matrix(folder.path("a.mtx"), whole);
  Vector joined;
  for (int part = 0; part < 4; ++part) {
    const RowShare share{part, 4, 9};
    const Vector own = to_dense(select_rows(whole, share));
    EXPECT_EQ(share.first(27) % 9, 0);
    EXPECT_EQ(std::ssize(own), 27 * (share.end(27) - share.first(27)));
    EXPECT_EQ(to_dense(generate_rows("diffusion3d:3", share)), own);
    EXPECT_EQ(to_dense(read_rows(folder.path("a.mtx"), share)), own);
    joined.insert(joined.end(), own.begin(), own.end());
  }
  EXPECT_EQ(joined, entries_of(whole).dense());
}

TEST(RowShares, MirrorATriangleThatTheFileDoesNotDeclare) {
  const Scratch folder;
  const auto path = folder.write(
      "upper.mtx", "%%MatrixMarket matrix coordinate real general\n2 2 3\n1 1 4\n1 2 1\n2 2 3\n");
  EXPECT_THAT(to_dense(read_rows(path, {1, 2, 1}, Triangle::upper)), ElementsAre(1, 3));
  EXPECT_THAT(error_of([&] { read_rows(path, {1, 2, 1}, Triangle::lower); }),
              HasSubstr("above the diagonal"));
}

TEST(RowShares, ThatDoNotExistAreRefused) {
  for (const RowShare share : {RowShare{2, 2}, {-1, 2}, {0, 0}, {0, 1, 0}}) {
    EXPECT_THAT(error_of([&] { generate_rows("poisson1d:9", share); }), HasSubstr("share of rows"));
  }
}

TEST(FileContents, HoldTheMatrixAndTheRightHandSideOfASystem) {
  const Scratch folder;
  const FileContents contents = read_contents(folder.write("system.txt", "5 1:2\n7 1:1 2:3\n"));
  EXPECT_THAT(to_dense(contents.matrix()), ElementsAre(2, 0, 1, 3));
  EXPECT_THAT(contents.vector(), ElementsAre(5, 7));
}

TEST(CheckWritable, RefusesWhatAWriterWouldAndCreatesNothing) {
  const Scratch folder;
  check_writable(folder.path("x.npy"));
  EXPECT_THAT(folder.names(), ElementsAre());
  EXPECT_THAT(error_of([&] { check_writable(folder.path("x.doc")); }), HasSubstr("format"));
  EXPECT_THAT(error_of([&] { check_writable(folder.path("no/x.npy")); }), HasSubstr("no/x.npy"));
}

TEST(ToDense, AddsRepeatsMirrorsATriangleAndKeepsTheSignOfZero) {
  const std::vector<int> rows{0, 1, 1};
  const std::vector<int> columns{0, 0, 0};
  const Vector values{-0.0, 2, 3};
  Coo<double> matrix{2, 2, rows, columns, values};
  EXPECT_THAT(to_dense(matrix), ElementsAre(0, 0, 5, 0));
  EXPECT_THAT(to_dense(matrix, Layout::column_major), ElementsAre(0, 5, 0, 0));
  EXPECT_TRUE(std::signbit(to_dense(matrix)[0]));
  matrix.triangle = Triangle::lower;
  EXPECT_THAT(to_dense(matrix), ElementsAre(0, 5, 5, 0));
}

TEST(ColumnsUsed, AreThoseThatTheTextNames) {
  const Table table{{{"t s", {1}}, {"y", {2}}, {"spare", {3}}}};
  EXPECT_THAT(
      columns_used("y = k*t_s", table, {"k"}),
      ElementsAre(testing::Pair("t_s", &table.columns[0]), testing::Pair("y", &table.columns[1])));
}

TEST(RowShare, CoversTheRowsWhateverTheirNumberAndTheGranule) {
  EXPECT_EQ((RowShare{0, 2, INT64_MAX}).end(64), 0);
  EXPECT_EQ((RowShare{1, 2, INT64_MAX}).end(64), 64);
  EXPECT_EQ((RowShare{2, 4, 1}).first(INT64_MAX), INT64_MAX / 2);
  EXPECT_EQ((RowShare{3, 4, 6}).end(INT64_MAX), INT64_MAX);
  EXPECT_THROW((RowShare{0, 2}).end(-50), InvalidInput);
}

TEST(HostCopies, RefuseWhatCannotBeCopied) {
  const Vector items{1, 2};
  const VectorView<const double> on_gpu(items.data(), 2, 1, Memory::device);
  EXPECT_EQ(to_host(items, Device{}), items);
  EXPECT_THROW(to_host(on_gpu, Device::cpu()), InvalidInput);
  EXPECT_THROW(to_host({nullptr, 4}, Device::cpu()), InvalidInput);
  EXPECT_THROW(to_host({items.data(), -1}, Device::cpu()), InvalidInput);
  for (const Index size : {1'000'000, 2'000'000'000}) {
    EXPECT_THROW(to_dense(Coo<double>{size, size}, Layout::row_major), OutOfMemory);
  }
}

}  // namespace
}  // namespace thalweg::test

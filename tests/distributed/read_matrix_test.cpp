// CollectiveIo::read_rows(), on sound files and on broken ones.
#include <random>

#include "distributed/files_fixture.hpp"

namespace thalweg::test {
namespace {

namespace fs = std::filesystem;

/// Entries in a random order, with so many repeats that the order of a sum shows in its bits.
Entries scattered(Index size, Index count, bool is_lower = false) {
  Entries matrix{size};
  std::mt19937 random(7);
  for (const double value : random_vector(count, 3)) {
    const auto i = static_cast<Index>(random() % size);
    matrix.list.push_back({i, static_cast<Index>(random() % (is_lower ? i + 1 : size)), value});
  }
  return matrix;
}

Entries mirrored(const Entries& triangle) {
  Entries whole{triangle.size};
  for (const Entry& entry : triangle.list) {
    whole.add_pair(entry.row, entry.column, entry.value);
  }
  return whole;
}

class ReadRows : public FilesOverRanks {
protected:
  /// Reads the bytes as they are and gzipped.
  void expect_rows(const std::string& bytes, const Entries& whole,
                   Triangle stored = Triangle::full) {
    for (const fs::path& file : {write("a", bytes), write_gzipped(bytes)}) {
      const Matrix<double> own = files.read_rows(file, stored);
      EXPECT_EQ(own.columns(), whole.size);
      EXPECT_EQ(to_dense(own), own_part_of(whole.dense(), whole.size)) << file;
    }
  }

  std::string refusal_of(const std::string& bytes, Triangle stored = Triangle::full) {
    const fs::path file = write("a", bytes);
    return error_of([&] { files.read_rows(file, stored); });
  }

  /// Expects what one process reads, whether that is a matrix or an error.
  void expect_as_serial(const std::string& bytes) {
    const fs::path file = write("a", bytes);
    Matrix<double> whole;
    Matrix<double> own;
    const std::string expected = error_of([&] { whole = read_matrix(file); });
    const std::string found = error_of([&] { own = files.read_rows(file); });
    if (whole.rows() != whole.columns()) {
      EXPECT_THAT(found, HasSubstr("must be square"));
      return;
    }
    EXPECT_EQ(found, expected);
    if (whole.rows() > 0 && whole.rows() < 100) {
      EXPECT_THAT(to_dense(own), testing::Pointwise(testing::NanSensitiveDoubleEq(),
                                                    own_part_of(to_dense(whole), whole.rows())));
    }
  }
};

TEST_F(ReadRows, RepeatedEntriesAreSummedInTheOrderOfTheFile) {
  const Entries general = scattered(9, 900);
  expect_rows(market_text(general), general);
  expect_rows(petsc_bytes(CompressedRows(general)), general);
  expect_rows(npz_bytes(CompressedRows(general), "csr"), general);
  expect_rows(npz_bytes(CompressedRows(general), "coo"), general);

  const Entries lower = scattered(9, 900, true);
  expect_rows(market_text(lower, "symmetric"), mirrored(lower));
  expect_rows(market_text(lower), mirrored(lower), Triangle::lower);
  expect_rows(petsc_bytes(CompressedRows(lower)), mirrored(lower), Triangle::lower);
  expect_rows(npz_bytes(CompressedRows(lower), "csc"), mirrored(lower), Triangle::upper);
}

TEST_F(ReadRows, ARangeMayBeginAnywhereInALineOrItsEnding) {
  const Entries matrix = scattered(3, 4);
  for (const char* const ending : {"\n", "\r\n", "\r", "\r\n% 1 1 1\r\n\r\n"}) {
    const std::string text = market_text(matrix, "general", ending);
    // Each blank moves the ends of the ranges by a fraction of a byte.
    for (std::size_t blanks = 0; blanks < 60; ++blanks) {
      const std::string padded = text + std::string(blanks, ' ');
      EXPECT_EQ(to_dense(files.read_rows(write("a", padded))), own_part_of(matrix.dense(), 3));
      expect_as_serial(padded + "x");
    }
  }
}

TEST_F(ReadRows, TinyAndUntidyFilesLeaveRanksEmpty) {
  const std::string banner = "%%MatrixMarket matrix coordinate real general\n";
  expect_rows(banner + "1 1 1\n1 1 5", from_rows({{5}}));
  expect_rows(banner + "2 2 0", Entries{2});
  expect_rows("\xEF\xBB\xBF\n\n" + banner + "2 2 2\n1 1 5\n2 1 6", from_rows({{5, 0}, {6, 0}}));
  std::string wide = "\xFF\xFE";
  for (const char c : banner + "2 2 2\n1 1 5\n2 1 6\n") {
    wide += {c, '\0'};
  }
  expect_rows(wide, from_rows({{5, 0}, {6, 0}}));
  EXPECT_EQ(files.read_rows(write("a", banner + "0 0 0\n")).rows(), 0);
}

TEST_F(ReadRows, DenseFilesKeepTheirOrderOfItems) {
  const Entries matrix = from_rows({{1, 2, 3}, {4, 5, 6}, {7, 8, 9}});
  const std::string banner = "%%MatrixMarket matrix array real ";
  expect_rows(banner + "general\n3 3\n1\n4\n7\n2\n5\n8\n3\n6\n9\n", matrix);
  expect_rows(banner + "symmetric\n3 3\n1\n2\n3\n4\n5\n6\n",
              from_rows({{1, 2, 3}, {2, 4, 5}, {3, 5, 6}}));
  expect_rows(banner + "skew-symmetric\n3 3\n1\n2\n3\n",
              from_rows({{0, -1, -2}, {1, 0, -3}, {2, 3, 0}}));
  expect_rows("1,2,3\n4,5,6\n7,8,9\n", matrix);
  expect_rows(npy_bytes("<f8", "3, 3", bytes_of(Vector{1, 4, 7, 2, 5, 8, 3, 6, 9}), true), matrix);
  const std::string by_rows = npy_bytes("<f8", "3, 3", bytes_of(matrix.dense()));
  expect_rows(by_rows, matrix);
  expect_rows(by_rows, from_rows({{1, 2, 3}, {2, 5, 6}, {3, 6, 9}}), Triangle::upper);
}

TEST_F(ReadRows, EverySampleIsReadAndWhenDamagedIsRefusedAsByOneProcess) {
  std::mt19937 random(1);
  for (const char* const folder :
       {"harwell_boeing", "libsvm", "matrix_market", "npy", "npz", "petsc", "table"}) {
    for (const std::string& name : samples_in(folder)) {
      SCOPED_TRACE(name);
      const std::string bytes = sample(name);
      expect_rows(bytes, small_system());
      for (int trial = 0; trial < 10; ++trial) {
        const std::size_t place = random() % bytes.size();
        SCOPED_TRACE(place);
        expect_as_serial(bytes.substr(0, place));
        std::string damaged = bytes;
        damaged[place] = static_cast<char>(damaged[place] ^ (1 << random() % 8));
        expect_as_serial(damaged);
      }
    }
  }
}

TEST_F(ReadRows, TheFirstBadLineIsNamedOnAllRanks) {
  for (const Index first_bad : {0, 150, 250, 398}) {
    Entries matrix = scattered(20, 400);
    matrix.list[first_bad].row = 20;
    matrix.list.back().column = 21;
    EXPECT_EQ(refusal_of(market_text(matrix, "general", "\r\n")),
              fmt::format("{}:{}: row index 21 is outside the 20 x 20 matrix declared on line 2",
                          path("a").string(), first_bad + 3));
  }
  EXPECT_THAT(refusal_of(market_text(scattered(20, 400)) + "1 1 1\n"),
              HasSubstr("line 2 declares 400 entries, but the file holds 401"));
}

TEST_F(ReadRows, TheFirstBadEntryOfABinaryFileIsNamedOnAllRanks) {
  for (const int place : {0, 7, 13, 19}) {
    CompressedRows matrix(tridiagonal(20, 2));
    matrix.columns[matrix.starts[place]] = matrix.columns.back() = 20;
    for (const std::string& bytes :
         {petsc_bytes(matrix), npz_bytes(matrix, "csr"), npz_bytes(matrix, "coo")}) {
      EXPECT_THAT(refusal_of(bytes), HasSubstr(fmt::format("a: entry {} is at ({}, 20)",
                                                           matrix.starts[place] + 1, place)));
    }
    for (const int wrong : {-1, 0, 57, 1000}) {
      CompressedRows broken(tridiagonal(20, 2));
      broken.lengths[place] = broken.starts[place + 1] = wrong;
      expect_as_serial(petsc_bytes(broken));
      expect_as_serial(npz_bytes(broken, "csr"));
    }
  }
}

TEST_F(ReadRows, EntriesOnTheWrongSideAreFoundAcrossRanks) {
  const Entries matrix{20, {{19, 0, 1}, {13, 12, 1}, {12, 13, 1}, {18, 1, 1}, {1, 18, 1}}};
  EXPECT_THAT(refusal_of(market_text(matrix, "symmetric")),
              HasSubstr("row 19, column 2 (counting from 1) and its mirror image"));
  EXPECT_EQ(refusal_of(market_text(matrix), Triangle::upper),
            "the matrix is given as its upper triangle, but has an entry below the diagonal in row "
            "14, column 13 (counting from 1)");
}

TEST_F(ReadRows, RanksThatSeeDifferentFilesAreRefused) {
  const fs::path common = write("a", market_text(tridiagonal(9, 2)));
  const fs::path other = write("b", market_text(tridiagonal(9, 3)));
  const auto refusal_with = [&](const fs::path& last) {
    return error_of([&] { files.read_rows(is_last_rank() ? last : common); });
  };
  EXPECT_THAT(refusal_with(path("missing")), HasSubstr("missing: cannot be opened"));
  EXPECT_THAT(refusal_with("-"), HasSubstr("must be in files"));
  if (world_size() > 1) {
    EXPECT_THAT(refusal_with(other), HasSubstr("differ in the contents of"));
  }
}

}  // namespace
}  // namespace thalweg::test

// Files. Those in written/ came from release 0.1.0's writers, given the numbers below, and must
// never be written anew.
#include <bit>
#include <fstream>
#include <random>

#include "support.hpp"

namespace thalweg::release {
namespace {

namespace fs = std::filesystem;

const fs::path written = THALWEG_WRITTEN;

/// These need all their digits, or lie at the ends of the range.
const Vector awkward{0.1, -1.0 / 3, 0x1p-1074, 0x1.fffffffffffffp1023, -0.0, 1e23};
const std::vector<float> awkward_floats{0.1F, -1.0F / 3, 0x1p-149F};

template <class Range>
std::vector<std::uint64_t> bits_of(const Range& numbers) {
  std::vector<std::uint64_t> bits;
  bits.reserve(numbers.size());
  for (const double number : numbers) {
    bits.push_back(std::bit_cast<std::uint64_t>(number));
  }
  return bits;
}

Vector rows_of(const Matrix<double>& matrix) {
  const auto& dense = std::get<Dense<double>>(matrix.form());
  const bool by_rows = dense.layout == Layout::row_major;
  Vector items;
  for (Index i = 0; i < dense.rows; ++i) {
    for (Index j = 0; j < dense.columns; ++j) {
      items.push_back(dense.values[by_rows ? i * dense.columns + j : j * dense.rows + i]);
    }
  }
  return items;
}

class Files : public testing::Test {
protected:
  void SetUp() override { ASSERT_TRUE(fs::create_directory(folder)); }
  void TearDown() override { fs::remove_all(folder); }

  fs::path file_with(const std::string& text) const {
    std::ofstream(folder / "table.csv") << text;
    return folder / "table.csv";
  }

  std::string first_line_of(const char* name) const {
    std::ifstream file(folder / name);
    std::string line;
    std::getline(file, line);
    return line;
  }

  const fs::path folder =
      fs::temp_directory_path() / ("thalweg-release-" + std::to_string(std::random_device()()));
};

TEST_F(Files, VectorsAndDenseMatricesReadBackToTheSameBits) {
  for (const std::string extension : {".npy", ".mtx", ".csv", ".tsv", ".txt", ".npy.gz"}) {
    write_vector(folder / ("vector" + extension), awkward);
    write_matrix(folder / ("dense" + extension), Dense<double>{2, 3, awkward});
    for (const fs::path& place : {written, folder}) {
      SCOPED_TRACE(place / extension);
      EXPECT_EQ(bits_of(read_vector(place / ("vector" + extension))), bits_of(awkward));
      EXPECT_EQ(bits_of(rows_of(read_matrix(place / ("dense" + extension)))), bits_of(awkward));
    }
  }
  write_vector(folder / "single.npy", awkward_floats);
  EXPECT_EQ(bits_of(read_vector(folder / "single.npy")), bits_of(awkward_floats));
  EXPECT_EQ(bits_of(read_vector(written / "single.npy")), bits_of(awkward_floats));
}

TEST_F(Files, SparseMatricesReadBackToTheSameBits) {
  write_matrix(folder / "general.mtx.gz", read_matrix(written / "general.mtx.gz"));
  for (const fs::path& place : {written, folder}) {
    const Matrix<double> matrix = read_matrix(place / "general.mtx.gz");
    const auto& csr = std::get<Csr<double>>(matrix.form());
    EXPECT_EQ(bits_of(csr.values), bits_of(std::span(awkward).first(4)));
    EXPECT_EQ(csr.row_offsets[1], 2);
    EXPECT_EQ(csr.column_indices[1], 2);
  }
  const Matrices any = read_matrices(written / "symmetric.mtx");
  const auto& matrix = std::get<Matrix<double>>(any);
  EXPECT_EQ(matrix.triangle(), Triangle::lower);
  EXPECT_THAT(std::get<Csr<double>>(matrix.form()).values, ElementsAre(4, 1, 3, 1, 2));
  EXPECT_FALSE(std::holds_alternative<Stack<double>>(any));
  EXPECT_THROW(read_matrix(folder / "absent.mtx"), InvalidInput);
}

TEST_F(Files, TablesGiveColumnsGroupsAndSamples) {
  const fs::path path = file_with("well,t,w,y\nA,1,2,3\nB,4,5,6\nA,7,8,9\n");
  const Table table = read_table(path);
  EXPECT_THAT(table.numbers("t"), ElementsAre(1, 4, 7));
  EXPECT_EQ(table.columns.at(0).name, "well");
  EXPECT_NE(table.columns.at(0).defect, "");

  const Groups groups = read_groups(path, "well");
  EXPECT_THAT(groups.labels, ElementsAre("A", "B"));
  EXPECT_THAT(groups.offsets, ElementsAre(0, 2, 3));
  EXPECT_THAT(groups.table.numbers("y"), ElementsAre(3, 9, 6));

  const Samples samples = read_samples(path, {.target = "t", .features = {"y"}, .weights = "w"});
  EXPECT_THAT(rows_of(samples.features), ElementsAre(3, 6, 9));
  EXPECT_THAT(samples.targets, ElementsAre(1, 4, 7));
  EXPECT_THAT(samples.names, ElementsAre("y"));
  EXPECT_THAT(samples.weights, ElementsAre(2, 5, 8));
  EXPECT_THAT(read_samples(file_with("t,y\n1,2\n3,4\n")).targets, ElementsAre(2, 4));
}

TEST_F(Files, HistoriesBeginWithTheReleasedColumns) {
  const std::string columns = "iteration,residual_norm,relative_residual,objective,step_size";
  Vector x(3);
  write_history(folder / "one.csv", solve(small_matrix, small_b, x, here({.history = true})));
  EXPECT_THAT(first_line_of("one.csv"), testing::StartsWith(columns));
  write_history(folder / "many.csv", solve_many(small_matrix, small_b, x, here({.history = true})));
  EXPECT_THAT(first_line_of("many.csv"), testing::StartsWith("member," + columns));
}

}  // namespace
}  // namespace thalweg::release

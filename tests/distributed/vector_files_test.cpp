// CollectiveIo on vectors, arrays and meshes, and its writer.
#include <cmath>

#include "distributed/files_fixture.hpp"

namespace thalweg::test {
namespace {

namespace fs = std::filesystem;

/// Several times as many lines as tell a table's layout.
constexpr Index length = 700;

/// Line k holds line_of(k), counting from 0.
std::string lines_of(const std::function<std::string(Index)>& line_of) {
  std::string text;
  for (Index k = 0; k < length; ++k) {
    text += line_of(k) + '\n';
  }
  return text;
}

class VectorFiles : public FilesOverRanks {
protected:
  void expect_items(const std::string& bytes, const Vector& whole) {
    for (const fs::path& file : {write("b", bytes), write_gzipped(bytes)}) {
      EXPECT_EQ(files.read_vector(file, std::ssize(whole)), own_part_of(whole))
          << file << bytes.substr(0, 60);
    }
  }

  std::string refusal_of(const std::string& bytes) {
    const fs::path file = write("b", bytes);
    return error_of([&] { files.read_vector(file, length); });
  }

  Options mesh_of(const Vector& coordinates, const std::vector<int>& components, Index rows) {
    const std::string shape = fmt::format("{}, 2", coordinates.size() / 2);
    const fs::path nodes = write("nodes", npy_bytes("<f8", shape, bytes_of(coordinates)));
    const fs::path kinds = write("components", fmt::format("{}", fmt::join(components, "\n")));
    Options options;
    by_fours.read_mesh(nodes, components.empty() ? "" : kinds, rows, options);
    return options;
  }

  const Vector b = random_vector(length, 5);
  CollectiveIo by_fours{communicator(MPI_COMM_WORLD), 4};
};

TEST_F(VectorFiles, EachFormatGivesARankItsItems) {
  const std::string column = fmt::format("{}", fmt::join(b, "\r\n"));
  expect_items(column, b);
  expect_items(fmt::format("{}", fmt::join(b, " ")), b);
  expect_items("%%MatrixMarket matrix array real general\n700 1\n" + column, b);
  expect_items("%%MatrixMarket matrix array real general\n1 700\n" + column, b);
  for (const char* const shape : {"700,", "700, 1", "1, 700"}) {
    expect_items(npy_bytes("<f8", shape, bytes_of(b)), b);
  }
  expect_items(petsc_bytes(CompressedRows(tridiagonal(length, 2)), b), b);
  expect_items("%%MatrixMarket matrix coordinate real general\n3 1 2\n3 1 4\n3 1 1\n", {0, 0, 5});
  expect_items(sample("harwell_boeing/system.rsa"), small_b);
  expect_items(sample("libsvm/system.txt"), small_b);
  expect_items("7", {7});
  for (const double item : files.read_vector(write("b", "-0\n-0\n-0\n"), 3)) {
    EXPECT_TRUE(std::signbit(item));
  }
}

TEST_F(VectorFiles, ATableIsUnderstoodAsAWhole) {
  expect_items(",b\n" + lines_of([&](Index k) { return fmt::format("r{},{}\n# 1\n", k, b[k]); }),
               b);
  EXPECT_THAT(files.notes(), testing::Contains(HasSubstr("left out as the rows' labels")));
  // A rank's range is then likely to begin inside quotes.
  expect_items(",b\n" + lines_of([&](Index k) {
                 return fmt::format("\"r{}\",{}", std::string(k == 400 ? 30000 : 0, '\n'), b[k]);
               }),
               b);
  // Only the last line shows that the commas are decimal marks.
  Vector decimals(length, 1.25);
  decimals.back() = 2.5;
  expect_items(lines_of([](Index k) { return k + 1 < length ? "\"1,250\"" : "\"2,5\""; }),
               decimals);
}

TEST_F(VectorFiles, ABadTableIsRefusedWithItsLine) {
  const auto changed = [](Index line, const char* text) {
    return lines_of([&](Index k) { return k + 1 == line ? text : "1"; });
  };
  EXPECT_THAT(refusal_of(changed(690, "oops")),
              testing::StartsWith(path("b").string() + ":690: the cell of column 'c1' holds"));
  EXPECT_THAT(refusal_of(changed(150, "1.5") + "\"2,5\"\n"),
              HasSubstr("b:701: '2,5' has another decimal mark"));
  EXPECT_THAT(refusal_of(changed(1, "")), HasSubstr("has 699 items, but the matrix has 700 rows"));
  EXPECT_THAT(refusal_of("1 2\n3 4\n"), HasSubstr("holds a 2 x 2 matrix, not a vector"));
  EXPECT_THAT(refusal_of(npy_bytes("<f8", "700,", bytes_of(b).substr(8))),
              HasSubstr("declares 700 items, but the file holds 699"));
}

TEST_F(VectorFiles, AnArrayIsSplitByRowsInEitherOrder) {
  const Vector by_rows = random_vector(2 * length, 1);
  Vector by_columns(2 * length);
  for (Index k = 0; k < 2 * length; ++k) {
    by_columns[k % 2 * length + k / 2] = by_rows[k];
  }
  for (const std::string& bytes :
       {npy_bytes("<f8", "700, 2", bytes_of(by_rows)),
        npy_bytes("<f8", "700, 2", bytes_of(by_columns), true), lines_of([&](Index k) {
          return fmt::format("{} {}", by_rows[2 * k], by_rows[2 * k + 1]);
        })}) {
    EXPECT_EQ(to_dense(files.read_array(write("v", bytes), length)), own_part_of(by_rows, 2));
    EXPECT_THAT(error_of([&] { files.read_array(path("v"), 5); }),
                HasSubstr("is 700 x 2, but must have the matrix's 5 rows"));
  }
}

TEST_F(VectorFiles, ARankGetsTheCoordinatesOfItsNodesOrOfItsUnknowns) {
  const Vector nodes = random_vector(10, 2);
  const Part own{by_fours.share().first(10), by_fours.share().end(10)};
  const std::vector<int> interleaved{0, 1, 0, 1, 0, 1, 0, 1, 0, 1};
  EXPECT_EQ(to_dense(mesh_of(nodes, {}, 10).coordinates.value_or(Matrix<double>())), own.of(nodes));
  EXPECT_EQ(to_dense(mesh_of(nodes, interleaved, 10).coordinates.value_or(Matrix<double>())),
            own.of(nodes));

  const std::vector<int> components{1, 1, 0, 1, 0, 0, 1, 1, 0, 0};
  Vector of_unknowns;
  for (const Index node : own.of(std::vector<Index>{0, 1, 0, 2, 1, 2, 3, 4, 3, 4})) {
    of_unknowns.insert(of_unknowns.end(), {nodes[2 * node], nodes[2 * node + 1]});
  }
  const Options options = mesh_of(nodes, components, 10);
  EXPECT_EQ(to_dense(options.coordinates.value_or(Matrix<double>())), of_unknowns);
  EXPECT_EQ(options.components, own.of(components));
}

TEST_F(VectorFiles, ABadMeshIsRefusedWithItsPlaceInTheWholeFile) {
  Vector nodes = random_vector(10, 2);
  EXPECT_THAT(error_of([&] { mesh_of(nodes, {0, 0, 0, 0, 0, 1, 1, 1, 1, -1}, 10); }),
              HasSubstr("components: item 10 (counting from 1) is -1"));
  EXPECT_THAT(error_of([&] { mesh_of(nodes, {0, 0, 0, 0, 0, 1, 1, 1, 1, 0}, 10); }),
              HasSubstr("each component from 0 to 1 must occur 5 times"));
  EXPECT_THAT(error_of([&] { mesh_of(nodes, {}, 11); }), HasSubstr("but the matrix has 11 rows"));
  nodes.back() = NAN;
  EXPECT_THAT(error_of([&] { mesh_of(nodes, {}, 10); }), HasSubstr("in row 5, column 2"));
}

TEST_F(VectorFiles, PartsAreWrittenToTheBytesOfTheWholeVector) {
  const auto expect_same_bytes = [&](const std::string& name, const auto& whole, Part part) {
    files.write_vector(path(name), part.of(whole));
    on_first_rank([&] {
      write_vector(path("whole-" + name), whole);
      EXPECT_TRUE(scratch.read(name) == scratch.read("whole-" + name)) << name;
    });
  };
  for (const Part part : parts_of(length)) {
    for (const char* const name : {"x.npy", "x.mtx", "x.csv", "x.txt.gz"}) {
      expect_same_bytes(name, b, part);
      expect_same_bytes(name, converted<float>(b), part);
    }
  }
  // These take several windows.
  const Vector large = random_vector(150000, 1);
  expect_same_bytes("x.npy", large, even_part(150000));
  expect_same_bytes("x.mtx.gz", large, even_part(150000));
  EXPECT_TRUE(read_vector(path("x.mtx.gz")) == large);
}

TEST_F(VectorFiles, AFailureToWriteIsRaisedOnAllRanksAndKeepsTheEarlierFile) {
  on_first_rank([&] { fs::create_symlink("/dev/full", path("full.npy")); });
  EXPECT_THAT(
      error_of<ResourceError>([&] { files.write_vector(path("full.npy"), Vector(200000)); }),
      HasSubstr("No space left"));

  write("x.npy", "earlier");
  EXPECT_THAT(error_of([&] { files.write_vector(path(is_last_rank() ? "x" : "x.npy"), b); }),
              HasSubstr("does not tell the format"));
  on_first_rank([&] {
    EXPECT_EQ(scratch.read("x.npy"), "earlier");
    EXPECT_THAT(scratch.names(), ElementsAre("full.npy", "x.npy"));
  });
}

}  // namespace
}  // namespace thalweg::test

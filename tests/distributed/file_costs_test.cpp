// The bytes that a rank reads from a file, and the memory that it takes.
#include <malloc.h>

#include "distributed/files_fixture.hpp"

namespace thalweg::test {
namespace {

namespace fs = std::filesystem;

constexpr Index kib = 1024;

Index figure_in(const char* file, std::string_view label) {
  std::ifstream stream(file);
  std::string word;
  while (stream >> word && word != label) {
  }
  Index figure = 0;
  EXPECT_TRUE(stream >> figure) << file << " has no " << label;
  return figure;
}

Index bytes_read_by(const std::function<void()>& work) {
  const Index before = figure_in("/proc/self/io", "rchar:");
  work();
  return figure_in("/proc/self/io", "rchar:") - before;
}

Index peak_bytes_of(const std::function<void()>& work) {
  malloc_trim(0);
  std::ofstream("/proc/self/clear_refs") << "5";
  const Index before = figure_in("/proc/self/status", "VmRSS:");
  work();
  return kib * (figure_in("/proc/self/status", "VmHWM:") - before);
}

class FileCosts : public FilesOverRanks {
protected:
  void SetUp() override {
    if (tests_gpus() || is_sanitized || !fs::exists("/proc/self/io")) {
      GTEST_SKIP() << "needs a plain process, and the kernel's counters";
    }
  }

  /// Only rank 0 composes the bytes.
  fs::path write_from(const std::function<std::string()>& compose) const {
    return write("a", world_rank() == 0 ? compose() : "");
  }

  /// A rank may read its part `passes` times, and besides some blocks, such as the file's first.
  static void expect_own_part(const fs::path& file, Index passes,
                              const std::function<void()>& read) {
    const Index part = static_cast<Index>(fs::file_size(file)) / world_size();
    EXPECT_LE(bytes_read_by(read), passes * part + 512 * kib);
  }
};

TEST_F(FileCosts, ARankReadsOnlyItsPartOfAMatrix) {
  const Entries matrix = world_rank() == 0 ? tridiagonal(100000, 2) : Entries{};
  const auto read = [&] { EXPECT_EQ(files.read_rows(path("a")).columns(), 100000); };
  expect_own_part(write_from([&] { return market_text(matrix); }), 1, read);
  expect_own_part(write_from([&] { return petsc_bytes(CompressedRows(matrix)); }), 1, read);
  // One pass is for the checksum.
  expect_own_part(write_from([&] { return npz_bytes(CompressedRows(matrix), "csr"); }), 2, read);
}

TEST_F(FileCosts, ARankReadsOnlyItsPartOfAVector) {
  const Vector b = random_vector(200000, 1);
  for (const char* const name : {"b.npy", "b.mtx", "b.txt"}) {
    on_first_rank([&] { write_vector(path(name), b); });
    expect_own_part(path(name), 1,
                    [&] { EXPECT_TRUE(files.read_vector(path(name), 200000) == own_part_of(b)); });
  }
}

TEST_F(FileCosts, MemoryFollowsARanksEntries) {
  constexpr Index size = 200000;
  const fs::path file = write_from([&] { return market_text(tridiagonal(size, 2)); });
  EXPECT_LE(peak_bytes_of([&] { files.read_rows(file); }),
            48 * (3 * size / world_size()) + 4096 * kib);
}

TEST_F(FileCosts, ARankWithFewRowsHoldsNothingAsLongAsAVector) {
  // One rank gets all rows but six. A vector takes 16 MB.
  constexpr Index size = 2000000;
  CollectiveIo lopsided(communicator(MPI_COMM_WORLD), size - 6);
  const Index own = lopsided.share().end(size) - lopsided.share().first(size);
  const Index allowed = 64 * own + 6144 * kib;
  const fs::path matrix = write("a", market_text({size, {{size - 1, 0, 1}}}, "symmetric"));
  EXPECT_LE(peak_bytes_of([&] { lopsided.read_rows(matrix); }), allowed);
  const Vector x(own, 1);
  for (const char* const name : {"x.npy", "x.npy.gz"}) {
    EXPECT_LE(peak_bytes_of([&] { lopsided.write_vector(path(name), x); }), allowed);
    EXPECT_LE(peak_bytes_of([&] { EXPECT_TRUE(lopsided.read_vector(path(name), size) == x); }),
              allowed);
  }
}

}  // namespace
}  // namespace thalweg::test

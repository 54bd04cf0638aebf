// For tests of CollectiveIo: a folder that all ranks share.
#pragma once

#include <fstream>

#include "distributed/ranks_fixture.hpp"
#include "support/file_formats.hpp"

namespace thalweg::test {

class FilesOverRanks : public testing::Test {
protected:
  FilesOverRanks() {
    auto length = static_cast<int>(folder_.size());
    MPI_Bcast(&length, 1, MPI_INT, 0, MPI_COMM_WORLD);
    folder_.resize(length);
    MPI_Bcast(folder_.data(), length, MPI_CHAR, 0, MPI_COMM_WORLD);
  }
  ~FilesOverRanks() override { MPI_Barrier(MPI_COMM_WORLD); }

  std::filesystem::path path(std::string_view name) const {
    return std::filesystem::path(folder_) / name;
  }

  /// Calls work() on rank 0, while the others wait.
  static void on_first_rank(const std::function<void()>& work) {
    MPI_Barrier(MPI_COMM_WORLD);
    if (world_rank() == 0) {
      work();
    }
    MPI_Barrier(MPI_COMM_WORLD);
  }

  std::filesystem::path write(std::string_view name, std::string_view bytes) const {
    on_first_rank([&] { scratch.write(name, bytes); });
    return path(name);
  }

  std::filesystem::path write_gzipped(std::string_view bytes) const {
    write("packed", bytes);
    on_first_rank([&] { EXPECT_EQ(run_shell(scratch, "gzip -f packed").status, 0); });
    return path("packed.gz");
  }

  /// Returns this rank's rows of an array that is given row by row.
  Vector own_part_of(const Vector& whole, Index width = 1) const {
    const Index rows = std::ssize(whole) / width;
    return Part{width * files.share().first(rows), width * files.share().end(rows)}.of(whole);
  }

  /// Only that of rank 0 is the shared folder.
  const Scratch scratch;
  CollectiveIo files{communicator(MPI_COMM_WORLD), 1};

private:
  std::string folder_ = scratch.path();
};

}  // namespace thalweg::test

#include <fmt/core.h>

#include <array>

#include "api/argument_checks.hpp"
#include "api/collective_call.hpp"
#include "api/node_coordinates.hpp"
#include "distributed/exchange.hpp"
#include "io/contents.hpp"
#include "io/vector_output.hpp"
#include "options/mesh_checks.hpp"
#include "thalweg/inspect.hpp"
#include "thalweg/ranks.hpp"

namespace thalweg {
namespace {

namespace fs = std::filesystem;
using namespace detail;

/// Returns, on all ranks, the message of the lowest rank that has one.
std::string first_message(Comm& comm, const std::string& own) {
  const std::vector<Index> lengths = comm.gather(std::ssize(own));
  const auto first = std::ranges::find_if(lengths, [](Index length) { return length > 0; });
  std::vector<std::vector<char>> lists(comm.count());
  if (first - lengths.begin() == comm.rank()) {
    lists.assign(comm.count(), {own.begin(), own.end()});
  }
  const std::vector<char> text = joined(exchange_lists(comm, lists));
  return {text.begin(), text.end()};
}

/// Runs work() collectively. The ranks read a file's parts in order, so if any finds it invalid,
/// all throw what the lowest of them has found, which is the file's first error.
void run_in_file_order(const CollectiveCall& collective, const std::function<void()>& work) {
  std::string problem;
  try {
    collective.run([&] {
      try {
        work();
      } catch (const InvalidInput& error) {
        problem = error.what();
        throw;
      }
    });
  } catch (...) {
    collective.run([&] { problem = first_message(*collective.comm(), problem); });
    if (problem.empty()) {
      throw;
    }
    throw InvalidInput(problem);
  }
}

/// Ranks that were given different files or arguments would make different collective calls.
void check_same_task(const CollectiveCall& collective, InputFile& file, const Reading& reading) {
  constexpr std::size_t compared_bytes = 4096;
  const std::size_t hash = std::hash<std::string_view>{}(file.peek(compared_bytes));
  collective.check_alike(
      "the contents of " + file.name(),
      std::array{static_cast<double>(file.known_bytes()), static_cast<double>(hash)});
  collective.check_alike(
      "the arguments for reading " + file.name(),
      std::array{static_cast<double>(reading.known_dimension), static_cast<double>(reading.stored),
                 static_cast<double>(reading.wanted)});
}

/// Reads a file collectively, adds to `notes`, and calls take(contents, reading).
void read_by_parts(const CollectiveCall& collective, const fs::path& path, Reading reading,
                   std::vector<std::string>& notes,
                   const std::function<void(const FileContents&, const Reading&)>& take) {
  reading.comm = collective.comm();
  reading.threads = collective.threads(0);
  std::unique_ptr<InputFile> file;
  // Here a message names the rank, since the file may be missing on its machine alone.
  collective.run([&] {
    if (path == standard_input) {
      throw InvalidInput("every rank reads a part of the input, so it must be in files");
    }
    file = std::make_unique<InputFile>(path);
    check_same_task(collective, *file, reading);
  });
  run_in_file_order(collective, [&] {
    const FileContents contents = read_file(*file, reading);
    take(contents, reading);
    notes.insert(notes.end(), contents.notes.begin(), contents.notes.end());
  });
}

}  // namespace

CollectiveIo::CollectiveIo(Communicator communicator, Index granule)
    : collective_(std::make_unique<CollectiveCall>(Options{.communicator = communicator})),
      share_{collective_->comm()->rank(), collective_->comm()->count(), granule} {
  collective_->run([&] {
    // This refuses a granule that is not positive.
    share_.first(0);
    collective_->check_alike("the granule", std::array{static_cast<double>(granule)});
  });
}

CollectiveIo::~CollectiveIo() = default;

Matrix<double> CollectiveIo::read_rows(const fs::path& path, Triangle stored) {
  Matrix<double> own;
  const auto take = [&](const FileContents& contents, const Reading& reading) {
    check_square(contents.matrix(), "the matrix");
    own = own_rows_of(contents.matrix(), reading);
  };
  read_by_parts(*collective_, path, {.share = share_, .stored = stored}, notes_, take);
  return own;
}

std::vector<double> CollectiveIo::read_vector(const fs::path& path, Index rows) {
  std::vector<double> own;
  const auto take = [&](const FileContents& contents, const Reading& /*reading*/) {
    const Matrix<double> kept = vector_in(contents);
    if (const Index size = kept.rows() * kept.columns(); size != rows) {
      throw InvalidInput(
          fmt::format("{}: has {} items, but the matrix has {} rows", contents.name, size, rows));
    }
    // The readers have turned a single row into a column, unless it is empty.
    own = rows > 0 ? to_dense(select_rows(kept, share_)) : own;
  };
  read_by_parts(*collective_, path,
                {.share = share_, .known_dimension = rows, .wanted = Wanted::vector}, notes_, take);
  return own;
}

Matrix<double> CollectiveIo::read_array(const fs::path& path, Index rows) {
  Matrix<double> own;
  const auto take = [&](const FileContents& contents, const Reading& /*reading*/) {
    const Matrix<double> kept = contents.matrix();
    if (kept.rows() != rows) {
      throw InvalidInput(fmt::format("{}: is {} x {}, but must have the matrix's {} rows",
                                     contents.name, kept.rows(), kept.columns(), rows));
    }
    own = select_rows(kept, share_);
  };
  read_by_parts(*collective_, path,
                {.share = share_, .known_dimension = rows, .wanted = Wanted::array}, notes_, take);
  return own;
}

void CollectiveIo::read_mesh(const fs::path& coordinates, const fs::path& components, Index rows,
                             Options& options) {
  const auto partition_of = [&](Index size) {
    return *collective_->partition(share_.end(size) - share_.first(size));
  };
  collective_->run([&] {
    collective_->check_alike("the files of the mesh", std::array{coordinates.empty() ? 0.0 : 1.0,
                                                                 components.empty() ? 0.0 : 1.0});
  });
  NodeCoordinates read;
  const auto take = [&](const FileContents& contents, const Reading& /*reading*/) {
    const Matrix<double> kept = contents.matrix();
    check_coordinate_shape(kept.rows(), kept.columns(), rows, contents.name);
    read = {partition_of(kept.rows()), kept.columns(),
            to_dense(select_rows(kept, share_), Layout::row_major)};
    check_finite_coordinates(read.items, read.axes, read.nodes.own().first, contents.name);
  };
  if (!coordinates.empty()) {
    read_by_parts(*collective_, coordinates, {.share = share_, .wanted = Wanted::array}, notes_,
                  take);
  }
  const auto items = components.empty() ? std::vector<double>() : read_vector(components, rows);
  run_in_file_order(*collective_, [&] {
    if (!components.empty()) {
      options.components = to_components(items, share_.first(rows), components.string());
    }
    if (!coordinates.empty()) {
      options.coordinates =
          coordinates_for(partition_of(rows), read, options.components, components.string());
    }
  });
}

void CollectiveIo::write_vector(const fs::path& path, VectorView<const double> own) const {
  collective_->run([&] { write_vector_file(path, own, *collective_->comm()); });
}

void CollectiveIo::write_vector(const fs::path& path, VectorView<const float> own) const {
  collective_->run([&] { write_vector_file(path, own, *collective_->comm()); });
}

}  // namespace thalweg

// Scratch files, the public test data, and running commands.
#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace thalweg::test {

/// A new folder that is removed with everything in it.
class Scratch {
public:
  Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch();

  std::filesystem::path path(std::string_view name = "") const { return folder_ / name; }
  std::filesystem::path write(std::string_view name, std::string_view content) const;
  std::string read(std::string_view name) const;
  /// Sorted.
  std::vector<std::string> names() const;

private:
  std::filesystem::path folder_;
};

/// $THALWEG_TEST_DATA/folder, or an empty path if the variable is not set.
std::filesystem::path public_data(std::string_view folder);

/// The bytes of a file in tests/io/samples.
std::string sample(std::string_view name);
/// The names, as sample() takes them, of those in one of its folders. Sorted.
std::vector<std::string> samples_in(std::string_view folder);

using ManifestRow = std::map<std::string, std::string>;
std::vector<ManifestRow> read_manifest(const std::filesystem::path& folder);

struct Outcome {
  int status = 0;
  std::string out;
  std::string err;
};

/// Runs a shell command in `folder`, with the built programs on the PATH.
Outcome run_shell(const Scratch& folder, const std::string& command);

}  // namespace thalweg::test

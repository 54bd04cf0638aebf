#include "support/files.hpp"

#include <sys/wait.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <sstream>
#include <stdexcept>

namespace thalweg::test {
namespace {

namespace fs = std::filesystem;

std::vector<std::string> split_at_tabs(const std::string& line) {
  std::vector<std::string> cells;
  std::istringstream stream(line);
  for (std::string cell; std::getline(stream, cell, '\t');) {
    cells.push_back(cell);
  }
  return cells;
}

std::string bytes_of(const fs::path& path) {
  std::ostringstream content;
  content << std::ifstream(path, std::ios::binary).rdbuf();
  return content.str();
}

std::vector<std::string> names_in(const fs::path& folder, const fs::path& prefix) {
  std::vector<std::string> found;
  for (const auto& entry : fs::directory_iterator(folder)) {
    found.push_back((prefix / entry.path().filename()).string());
  }
  std::ranges::sort(found);
  return found;
}

}  // namespace

Scratch::Scratch() {
  std::string name = (fs::temp_directory_path() / "thalweg-test-XXXXXX").string();
  if (mkdtemp(name.data()) == nullptr) {
    throw std::runtime_error("cannot create " + name);
  }
  folder_ = name;
}

Scratch::~Scratch() {
  std::error_code ignored;
  fs::remove_all(folder_, ignored);
}

fs::path Scratch::write(std::string_view name, std::string_view content) const {
  std::ofstream(path(name), std::ios::binary) << content;
  return path(name);
}

std::string Scratch::read(std::string_view name) const { return bytes_of(path(name)); }

std::vector<std::string> Scratch::names() const { return names_in(folder_, {}); }

std::string sample(std::string_view name) { return bytes_of(fs::path(THALWEG_SAMPLES) / name); }

std::vector<std::string> samples_in(std::string_view folder) {
  return names_in(fs::path(THALWEG_SAMPLES) / folder, folder);
}

fs::path public_data(std::string_view folder) {
  const char* const root = std::getenv("THALWEG_TEST_DATA");
  return root != nullptr && *root != '\0' ? fs::path(root) / folder : fs::path();
}

std::vector<ManifestRow> read_manifest(const fs::path& folder) {
  std::ifstream file(folder / "manifest.tsv");
  std::string line;
  if (!std::getline(file, line)) {
    throw std::runtime_error("no manifest in " + folder.string());
  }
  const std::vector<std::string> keys = split_at_tabs(line);
  std::vector<ManifestRow> rows;
  while (std::getline(file, line)) {
    const std::vector<std::string> cells = split_at_tabs(line);
    rows.emplace_back();
    for (std::size_t k = 0; k < std::min(keys.size(), cells.size()); ++k) {
      rows.back()[keys[k]] = cells[k];
    }
  }
  return rows;
}

Outcome run_shell(const Scratch& folder, const std::string& command) {
  const Scratch streams;
  const std::string script =
      "cd '" + folder.path().string() + "' && PATH='" THALWEG_BIN_DIR "':\"$PATH\" && (" + command +
      ") >'" + streams.path("out").string() + "' 2>'" + streams.path("err").string() + "'";
  const int status = std::system(script.c_str());
  return {WIFEXITED(status) ? WEXITSTATUS(status) : -1, streams.read("out"), streams.read("err")};
}

}  // namespace thalweg::test

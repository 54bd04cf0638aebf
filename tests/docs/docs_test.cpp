// The code in the manual is what the tests compile and run, and its links lead somewhere.
#include <fstream>
#include <regex>
#include <sstream>

#include "support/command.hpp"

namespace thalweg::test {
namespace {

namespace fs = std::filesystem;

fs::path repository() { return THALWEG_REPOSITORY; }

std::string text_of(const fs::path& file) {
  std::ostringstream text;
  text << std::ifstream(file).rdbuf();
  return text.str();
}

std::string without_blanks(std::string text) {
  std::erase_if(text, [](char c) { return c == ' ' || c == '\n'; });
  return text;
}

std::vector<std::string> lines_of(const std::string& text) {
  std::vector<std::string> lines;
  std::istringstream stream(text);
  for (std::string line; std::getline(stream, line);) {
    lines.push_back(line);
  }
  return lines;
}

std::vector<fs::path> pages() {
  std::vector<fs::path> found{repository() / "README.md"};
  for (const fs::path& file : fs::directory_iterator(repository() / "docs")) {
    if (file.extension() == ".md") {
      found.push_back(file);
    }
  }
  return found;
}

/// Of all fenced blocks in the language, cut at their empty lines.
std::vector<std::string> paragraphs_in(const std::string& language) {
  std::vector<std::string> found;
  for (const fs::path& page : pages()) {
    bool is_inside = false;
    for (const std::string& line : lines_of(text_of(page))) {
      const bool is_fence = line.starts_with("```");
      is_inside = is_fence ? line == "```" + language : is_inside;
      if (is_inside && (is_fence || line.empty())) {
        found.emplace_back();
      } else if (is_inside) {
        found.back() += line + '\n';
      }
    }
  }
  return found;
}

bool has_heading(const fs::path& page, const std::string& anchor) {
  return std::ranges::any_of(lines_of(text_of(page)), [&](const std::string& line) {
    std::string name;
    for (const unsigned char c : line.substr(line.find(' ') + 1)) {
      if (std::isalnum(c) != 0 || c == ' ' || c == '-') {
        name += c == ' ' ? '-' : static_cast<char>(std::tolower(c));
      }
    }
    return line.starts_with('#') && name == anchor;
  });
}

TEST(Manual, TakesItsCodeFromProgramsThatTheTestsRun) {
  std::string programs = text_of(repository() / "tests/install/CMakeLists.txt");
  for (const fs::path& file : fs::directory_iterator(repository() / "examples")) {
    programs += fs::is_regular_file(file) ? text_of(file) : "";
  }
  programs = without_blanks(programs);
  for (const char* const language : {"cpp", "python", "cmake"}) {
    const std::vector<std::string> paragraphs = paragraphs_in(language);
    EXPECT_FALSE(paragraphs.empty()) << language;
    for (const std::string& code : paragraphs) {
      EXPECT_TRUE(programs.find(without_blanks(code)) != std::string::npos) << code;
    }
  }
}

TEST(Manual, ShowsCommandsThatSucceed) {
  const Scratch folder;
  fs::create_directory_symlink(repository() / "examples", folder.path("examples"));
  int count = 0;
  for (const std::string& paragraph : paragraphs_in("sh")) {
    for (std::string line : lines_of(paragraph)) {
      if (line.starts_with("thalweg ")) {
        ++count;
#ifdef THALWEG_MPIRUN
      } else if (line.starts_with("mpirun -np ")) {
        line.replace(0, std::string_view("mpirun -np").size(), THALWEG_MPIRUN);
#endif
      } else {
        continue;
      }
      const Outcome outcome = run_shell(folder, line);
      EXPECT_EQ(outcome.status, 0) << line << '\n' << outcome.out << outcome.err;
    }
  }
  EXPECT_GT(count, 0);
}

TEST(Manual, LinksToPagesAndHeadingsThatExist) {
  const std::regex link(R"(\]\(([^)#: ]*)(#([^)]*))?\))");
  for (const fs::path& page : pages()) {
    const std::string text = text_of(page);
    for (std::sregex_iterator it(text.begin(), text.end(), link), end; it != end; ++it) {
      const fs::path target = it->length(1) > 0 ? page.parent_path() / it->str(1) : page;
      EXPECT_TRUE(fs::exists(target) && (it->length(3) == 0 || has_heading(target, it->str(3))))
          << page << ": " << it->str();
    }
  }
}

}  // namespace
}  // namespace thalweg::test

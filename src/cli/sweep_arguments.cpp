// The words of a sweep that belong to its problem.
#include <algorithm>
#include <filesystem>

#include "cli/inputs.hpp"
#include "thalweg/error.hpp"

namespace thalweg::cli {
namespace {

/// The command that a sweep's problem is for, if it does not say.
std::string implied_command(const std::vector<std::string>& words) {
  if (std::ranges::any_of(words,
                          [](const std::string& word) { return word.starts_with("--model"); })) {
    return "fit";
  }
  std::error_code ignored;
  const std::string& first = words.front();
  const bool is_matrix = first == "-" || names_generator(first) ||
                         std::filesystem::exists(first, ignored) || first.ends_with(".mtx") ||
                         first.ends_with(".npy") || first.ends_with(".gz");
  return is_matrix ? "solve" : "minimize";
}

}  // namespace

void add_problems(std::vector<std::string> words, const std::string& start_flag,
                  SweepRequest& sweep) {
  if (words.empty()) {
    throw InvalidInput(
        "a sweep needs a problem, as in: thalweg sweep solve poisson2d:50 --method cg,steepest");
  }
  if (words[0] != "solve" && words[0] != "lstsq" && words[0] != "minimize" && words[0] != "fit") {
    words.insert(words.begin(), implied_command(words));
  }
  for (std::size_t k = 0; k < std::max<std::size_t>(sweep.starts.size(), 1); ++k) {
    std::vector<std::string> own = words;
    if (!sweep.starts.empty()) {
      own.insert(own.begin() + 1, {start_flag, sweep.starts[k]});
    }
    std::visit(
        [&]<class One>(const One& one) {
          if constexpr (std::is_convertible_v<One, ProblemRequest>) {
            sweep.problems.emplace_back(one);
          } else {
            throw InvalidInput("a sweep is of solve, lstsq, minimize or fit");
          }
        },
        parse_arguments(own));
  }
}

}  // namespace thalweg::cli

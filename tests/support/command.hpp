// A fixture that runs the command in a scratch folder.
#pragma once

#include <nlohmann/json.hpp>

#include "support/fixtures.hpp"

namespace thalweg::test {

class Command : public testing::Test, protected Scratch {
protected:
  Outcome run(const std::string& arguments) const {
    return run_shell(*this, "thalweg " + arguments);
  }

  nlohmann::json run_json(const std::string& arguments, int expected_status = 0) const {
    const Outcome outcome = run(arguments + " --json");
    EXPECT_EQ(outcome.status, expected_status) << outcome.err;
    return nlohmann::json::parse(outcome.out);
  }

  /// Expects exit status 2 and nothing on standard output. Returns standard error.
  std::string refusal(const std::string& arguments) const {
    const Outcome outcome = run(arguments);
    EXPECT_EQ(outcome.status, 2) << arguments;
    EXPECT_EQ(outcome.out, "");
    return outcome.err;
  }
};

}  // namespace thalweg::test

// Every row of the table of options, as the command reaches it.
#include "support/command.hpp"
#include "support/option_samples.hpp"

namespace thalweg::test {
namespace {

TEST_F(Command, TakesEachOptionInTheSubcommandsThatItsRowNames) {
  for (const auto& [command, bit] : {std::pair("solve poisson1d:3 ", detail::for_solve),
                                     {"lstsq poisson1d:3 b.txt ", detail::for_lstsq},
                                     {"minimize x^2 ", detail::for_minimize},
                                     {"fit t.csv --model y=a --start a=1 ", detail::for_fit},
                                     {"inspect poisson1d:3 ", detail::for_inspect}}) {
    const std::string help = run(command + std::string("--help")).out;
    for (const detail::OptionRow& row : detail::option_table) {
      std::string flag = "--" + std::string(row.name);
      std::ranges::replace(flag, '_', '-');
      if (flag == "--history" || flag == "--null-space") {
        continue;  // These are the command's own flags, and name files.
      }
      SCOPED_TRACE(command + flag);
      const bool is_taken = (row.commands & bit) != 0;
      const std::string message = refusal(command + flag + "=bad");
      EXPECT_THAT(message, HasSubstr(flag));
      EXPECT_EQ(message.find("unknown option") == std::string::npos, is_taken) << message;
      EXPECT_EQ(help.find("  " + flag + ' ') != std::string::npos, is_taken);
    }
  }
}

TEST_F(Command, HelpListsTheChoicesThatServeEachProblem) {
  using testing::AllOf;
  using testing::Not;
  EXPECT_THAT(run("solve --help").out, AllOf(HasSubstr("auto, steepest, cg"),
                                             HasSubstr("fsai, amg"), HasSubstr("barzilai-borwein"),
                                             Not(HasSubstr("cgls")), Not(HasSubstr("custom"))));
  EXPECT_THAT(run("lstsq --help").out, AllOf(HasSubstr("cgls"), Not(HasSubstr("fsai"))));
  EXPECT_THAT(run("fit --help").out, HasSubstr("gauss-newton"));
}

}  // namespace
}  // namespace thalweg::test

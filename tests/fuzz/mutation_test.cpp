// A short, seeded round of what scripts/fuzz does at length.
#include <random>

#include "fuzz/targets.hpp"
#include "support/fixtures.hpp"

namespace thalweg::test {
namespace {

std::string damaged(std::string bytes, std::mt19937& random) {
  const std::size_t place = random() % bytes.size();
  constexpr std::string_view marks = "09-.e,;:\" \n(#\xFF";
  switch (random() % 4) {
    case 0:
      return bytes.substr(0, place);
    case 1:
      return bytes.erase(place, 1 + random() % 4);
    case 2:
      return bytes.insert(place, 1, marks[random() % marks.size()]);
    default:
      bytes[place] = static_cast<char>(random());
      return bytes;
  }
}

TEST(Parsers, ReadOrRefuseDamagedSamplesAndDoNothingElse) {
  std::mt19937 random(1);
  for (const std::string_view parser : parser_names) {
    int refusals = 0;
    for (const std::string& name : samples_in(parser)) {
      const std::string whole = sample(name);
      ASSERT_EQ(try_parser(parser, whole), Verdict::read) << name;
      for (int round = 0; round < 300; ++round) {
        const std::string bytes = damaged(whole, random);
        ASSERT_NO_THROW(refusals += try_parser(parser, bytes) == Verdict::refused ? 1 : 0)
            << testing::PrintToString(bytes);
      }
    }
    EXPECT_GT(refusals, 20) << parser;
  }
}

}  // namespace
}  // namespace thalweg::test

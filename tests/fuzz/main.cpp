// libFuzzer's entry points. It leaves flags with two dashes, such as --parser=table, to us.
#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <iostream>
#include <span>

#include "fuzz/targets.hpp"

namespace {

std::string_view parser;

}  // namespace

// NOLINTBEGIN(readability-identifier-naming, readability-non-const-parameter)
extern "C" int LLVMFuzzerInitialize(int* argc, char*** argv) {
  constexpr std::string_view flag = "--parser=";
  for (const std::string_view word : std::span(*argv, *argc)) {
    parser = word.starts_with(flag) ? word.substr(flag.size()) : parser;
  }
  if (std::ranges::count(thalweg::test::parser_names, parser) == 0) {
    std::cerr << "Give --parser=NAME, with the name of a folder of tests/io/samples.\n";
    std::exit(2);
  }
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace thalweg::test;
  constexpr int keep_out_of_corpus = -1;
  return try_parser(parser, {data, data + size}) == Verdict::other_format ? keep_out_of_corpus : 0;
}
// NOLINTEND(readability-identifier-naming, readability-non-const-parameter)

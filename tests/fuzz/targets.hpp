// Each parser as a function of arbitrary bytes, for the fuzzer and for the tests.
#pragma once

#include <array>
#include <string>
#include <string_view>

namespace thalweg::test {

/// Each is also the name of a folder of tests/io/samples. All but the last are in Format's order.
inline constexpr std::array<std::string_view, 8> parser_names{
    "npy", "npz", "petsc", "matrix_market", "harwell_boeing", "libsvm", "table", "formula"};

enum class Verdict { read, refused, other_format };

/// Throws std::logic_error if what was read is unsound, or if a refusal is not fit to be shown.
Verdict try_parser(std::string_view parser, const std::string& bytes);

}  // namespace thalweg::test

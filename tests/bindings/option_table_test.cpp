// Every row of the table of options, as C and Fortran reach it.
#include "bindings/c/handles.hpp"
#include "support/fixtures.hpp"
#include "support/option_samples.hpp"

namespace thalweg::test {
namespace {

using detail::option_table;
using detail::OptionRow;

template <class Value>
bool differ(const Value& one, const Value& other) {
  return one != other;
}

bool differ(const NullSpace& one, const NullSpace& other) {
  return one.basis.has_value() != other.basis.has_value();
}

bool differ(const std::optional<NullSpace>& one, const std::optional<NullSpace>& other) {
  return one && other ? differ(*one, *other) : one || other;
}

std::vector<std::string_view> names_of_changed(const detail::NamedOptions& options) {
  const detail::NamedOptions defaults{};
  std::vector<std::string_view> names;
  for (const OptionRow& row : option_table) {
    if (std::visit([&](auto field) { return differ(options.*field, defaults.*field); },
                   row.field)) {
      names.push_back(row.name);
    }
  }
  return names;
}

TEST(OptionTable, TheCApiSetsTheFieldOfEachRowAndNoOther) {
  for (const OptionRow& row : option_table) {
    thalweg_options options{};
    EXPECT_EQ(thalweg_options_set(&options, std::string(row.name).c_str(), sample_for(row).c_str()),
              THALWEG_OK)
        << thalweg_last_error();
    EXPECT_THAT(names_of_changed(options), ElementsAre(row.name));
  }
}

TEST(OptionTable, ABadValueIsRefusedByNameAndChangesNothing) {
  thalweg_options options{};
  for (const OptionRow& row : option_table) {
    const std::string name(row.name);
    EXPECT_EQ(thalweg_options_set(&options, name.c_str(), "?"), THALWEG_INVALID_INPUT);
    EXPECT_THAT(thalweg_last_error(), HasSubstr("the option " + name + ": "));
  }
  for (const double count : {-1.0, 0.5, 0x1p31, std::nan("")}) {
    EXPECT_EQ(thalweg_options_set_number(&options, "threads", count), THALWEG_INVALID_INPUT);
  }
  EXPECT_EQ(thalweg_options_set_number(&options, "max_iterations", 0x1p63), THALWEG_INVALID_INPUT);
  EXPECT_EQ(thalweg_options_set_number(&options, "spectrum", 2), THALWEG_INVALID_INPUT);
  EXPECT_THAT(names_of_changed(options), ElementsAre());
}

}  // namespace
}  // namespace thalweg::test

// What the property tests on units share: seeded scale factors, and the tally of their outcomes.
#pragma once

#include <cmath>
#include <cstdlib>
#include <random>
#include <string>

#include "support/fixtures.hpp"

namespace thalweg::test {

/// Returns the number of cases for one test. That is $THALWEG_PROPERTY_CASES if it is set. It is
/// otherwise `on_cpu`, or a tenth of that on CUDA, since the simulator is slow.
inline int property_cases(Device device, int on_cpu) {
  if (const char* const given = std::getenv("THALWEG_PROPERTY_CASES")) {
    return std::stoi(given);
  }
  return device.kind == Device::Kind::cpu ? on_cpu : on_cpu / 10;
}

/// Returns 10^u for a u that is uniform between -decades and decades.
inline double random_unit(std::mt19937_64& random, double decades = 15) {
  return std::pow(10.0, std::uniform_real_distribution(-decades, decades)(random));
}

/// Counts how the cases of a property test end.
class Tally {
public:
  /// `error` is the answer's relative error in the problem's original units. A case that claims to
  /// have converged, with no warning and an error above 1%, fails the test at once.
  void add(const Result& result, double error, bool is_well_posed, const std::string& name) {
    const bool is_right = error <= 0.01;
    EXPECT_TRUE(is_right || !result.converged() || !result.warning.empty())
        << name << " is off by " << error << ", but ended so:\n"
        << result;
    well_posed_ += is_well_posed ? 1 : 0;
    if (is_well_posed && !(is_right && result.converged()) && ++missed_ <= most_listed) {
      misses_ +=
          name + " is off by " + testing::PrintToString(error) + ": " + result.message + "\n";
    }
  }

  /// Expects that at least 99% of the well-posed cases have converged to the right answer.
  void expect_nearly_all_right() const {
    testing::Test::RecordProperty("well_posed", well_posed_);
    testing::Test::RecordProperty("missed", missed_);
    EXPECT_GT(well_posed_, 0);
    EXPECT_LE(100 * missed_, well_posed_) << misses_;
  }

private:
  static constexpr int most_listed = 20;

  int well_posed_ = 0;
  int missed_ = 0;
  std::string misses_;
};

}  // namespace thalweg::test

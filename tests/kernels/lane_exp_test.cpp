#include "common/lane_exp.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <limits>
#include <random>

namespace thalweg::detail {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

TEST(LaneExp, IsWithinAUnitInTheLastPlaceOverTheWholeRange) {
  std::mt19937_64 random(1);
  double worst = 0;
  for (int k = 0; k < 200000; ++k) {
    const double x = std::uniform_real_distribution(-745.0, 709.7)(random) / (k % 2 == 0 ? 1 : 300);
    const long double exact = std::exp(static_cast<long double>(x));
    const auto nearest = static_cast<double>(exact);
    const double unit = std::nextafter(nearest, infinity) - nearest;
    worst = std::max(worst, static_cast<double>(std::abs(lane_exp(x) - exact) / unit));
  }
  EXPECT_LT(worst, 1);
}

TEST(LaneExp, KeepsTheSpecialValues) {
  EXPECT_EQ(lane_exp(0), 1);
  EXPECT_EQ(lane_exp(709.79), infinity);
  EXPECT_EQ(lane_exp(infinity), infinity);
  EXPECT_EQ(lane_exp(-745.2), 0);
  EXPECT_EQ(lane_exp(-infinity), 0);
  EXPECT_TRUE(std::isnan(lane_exp(std::nan(""))));
}

}  // namespace
}  // namespace thalweg::detail

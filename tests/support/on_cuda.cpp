#include "support/fixtures.hpp"

namespace thalweg::test {

INSTANTIATE_TEST_SUITE_P(Cuda, OnDevice, testing::Values(Device::cuda()));

}  // namespace thalweg::test

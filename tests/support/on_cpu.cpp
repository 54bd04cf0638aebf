#include "support/fixtures.hpp"

namespace thalweg::test {

INSTANTIATE_TEST_SUITE_P(Cpu, OnDevice, testing::Values(Device::cpu()));

}  // namespace thalweg::test

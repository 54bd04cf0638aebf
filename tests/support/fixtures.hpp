// What most test files need: matchers, and the fixture that runs a test on each device.
#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <string>

#include "support/files.hpp"
#include "support/problems.hpp"

namespace thalweg {

inline void PrintTo(Status status, std::ostream* stream) { *stream << to_string(status); }
inline void PrintTo(Preconditioner kind, std::ostream* stream) { *stream << to_string(kind); }
inline void PrintTo(Device device, std::ostream* stream) { *stream << to_string(device); }

}  // namespace thalweg

namespace thalweg::test {

using testing::ElementsAre;
using testing::HasSubstr;

#ifdef __SANITIZE_ADDRESS__
inline constexpr bool is_sanitized = true;
#else
inline constexpr bool is_sanitized = false;
#endif

inline auto is_near(const Vector& expected, double tolerance) {
  return testing::Pointwise(testing::DoubleNear(tolerance), expected);
}

/// The message of the `Exception` that `action` throws, or a note that it threw none.
template <class Exception = InvalidInput, class Action>
std::string error_of(const Action& action) {
  try {
    action();
  } catch (const Exception& error) {
    return error.what();
  }
  return "(nothing was thrown)";
}

/// Calls test(float{}) and test(double{}).
template <class Test>
void in_both_precisions(const Test& test) {
  {
    SCOPED_TRACE("float");
    test(float{});
  }
  SCOPED_TRACE("double");
  test(double{});
}

/// TEST_P(OnDevice, ...) runs once for each back end that was built.
class OnDevice : public testing::TestWithParam<Device> {
protected:
  static Options on_device(Options options = {}) {
    options.device = GetParam();
    return options;
  }

  /// Calls test(options) for each method with each built-in preconditioner.
  template <class Test>
  static void with_every_method(const Options& base, const Test& test) {
    for (const Method method : {Method::cg, Method::steepest}) {
      for (const Preconditioner scaling :
           {Preconditioner::none, Preconditioner::jacobi, Preconditioner::block_jacobi,
            Preconditioner::chebyshev, Preconditioner::fsai, Preconditioner::amg}) {
        SCOPED_TRACE(testing::Message() << to_string(method) << ", " << to_string(scaling));
        Options options = on_device(base);
        options.method = method;
        options.preconditioner = scaling;
        test(options);
      }
    }
  }
};

}  // namespace thalweg::test

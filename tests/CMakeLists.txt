find_package(GTest 1.12 REQUIRED CONFIG)
include(GoogleTest)

# The plain reference arithmetic is the only test code that gains from optimisation.
add_library(test_support STATIC support/files.cpp support/problems.cpp)
target_include_directories(test_support PUBLIC "${CMAKE_CURRENT_SOURCE_DIR}")
target_compile_definitions(test_support PRIVATE THALWEG_BIN_DIR="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}")
target_link_libraries(test_support PUBLIC thalweg)

add_executable(thalweg_tests
  api/bad_input_test.cpp
  api/forms_test.cpp
  api/solver_test.cpp
  cli/command_test.cpp
  generators/generate_test.cpp
  io/matrix_market_test.cpp
  io/npy_test.cpp
  io/output_test.cpp
  kernels/cpu_test.cpp
  methods/descent_test.cpp
  methods/hard_cases_test.cpp
  methods/public_data_test.cpp
  support/devices.cpp)
thalweg_use_internals(thalweg_tests)
target_compile_options(thalweg_tests PRIVATE -O0)
target_link_libraries(thalweg_tests PRIVATE
  test_support GTest::gmock_main nlohmann_json::nlohmann_json OpenMP::OpenMP_CXX)
add_dependencies(thalweg_tests thalweg_command)
gtest_discover_tests(thalweg_tests DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES)

add_test(NAME InstalledPackageServesAConsumer
  COMMAND "${CMAKE_COMMAND}" "-DBUILD_DIR=${PROJECT_BINARY_DIR}" "-DGENERATOR=${CMAKE_GENERATOR}"
    -P "${CMAKE_CURRENT_SOURCE_DIR}/install/check.cmake")

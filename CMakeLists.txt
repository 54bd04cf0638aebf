cmake_minimum_required(VERSION 3.25)
project(thalweg VERSION 0.1.0 DESCRIPTION "Gradient methods for large problems" LANGUAGES CXX)

option(THALWEG_BUILD_TESTS "Build the tests and the examples" ${PROJECT_IS_TOP_LEVEL})
option(THALWEG_BUILD_BENCHMARKS "Build the benchmarks, which need PETSc, Eigen and OpenBLAS" OFF)
option(THALWEG_WARNINGS_AS_ERRORS "Fail on compiler warnings" OFF)

include(cmake/build_settings.cmake)

find_package(OpenMP REQUIRED COMPONENTS CXX)
find_package(ZLIB REQUIRED)
find_package(fmt 9 REQUIRED)
find_package(CLI11 2.1 REQUIRED)
find_package(nlohmann_json 3.11 REQUIRED)

add_subdirectory(src)
include(cmake/install.cmake)

if(THALWEG_BUILD_TESTS)
  enable_testing()
  add_subdirectory(examples)
  add_subdirectory(tests)
endif()
if(THALWEG_BUILD_BENCHMARKS)
  add_subdirectory(benchmarks)
endif()

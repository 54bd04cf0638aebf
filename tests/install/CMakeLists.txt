# A consumer of the installed package, or with THALWEG_REPOSITORY of a git repository.
cmake_minimum_required(VERSION 3.25)
project(consumer LANGUAGES C CXX)
set(examples "${CMAKE_CURRENT_SOURCE_DIR}/../../examples")

if(THALWEG_REPOSITORY)
  include(FetchContent)
  FetchContent_Declare(thalweg GIT_REPOSITORY "${THALWEG_REPOSITORY}" GIT_TAG "${THALWEG_COMMIT}")
  FetchContent_MakeAvailable(thalweg)
else()
  find_package(thalweg 0.1 REQUIRED COMPONENTS static)
  find_package(PkgConfig REQUIRED)
  pkg_check_modules(Thalweg REQUIRED IMPORTED_TARGET thalweg)
  add_executable(by_pkg_config "${examples}/first_solve.c")
  target_link_libraries(by_pkg_config PRIVATE PkgConfig::Thalweg)
endif()

add_executable(first_solve "${examples}/first_solve.cpp")
target_link_libraries(first_solve PRIVATE thalweg::thalweg)

# A fit needs LAPACK's plugin.
add_executable(static_fit "${examples}/first_fit.cpp")
target_link_libraries(static_fit PRIVATE thalweg::static)

if(TARGET thalweg::fortran)
  enable_language(Fortran)
  add_executable(from_fortran "${examples}/first_solve.f90")
  target_link_libraries(from_fortran PRIVATE thalweg::fortran)
endif()

enable_language(C)
find_package(MPI REQUIRED COMPONENTS C)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(PkgConfig REQUIRED)
pkg_check_modules(PETSc REQUIRED IMPORTED_TARGET PETSc)
pkg_check_modules(OpenBLAS REQUIRED IMPORTED_TARGET openblas)

find_path(THALWEG_CHOLMOD_INCLUDE_DIR cholmod.h PATH_SUFFIXES suitesparse REQUIRED)
find_library(THALWEG_CHOLMOD_LIBRARY cholmod REQUIRED)

add_executable(race
  bandwidth.cpp
  contest.cpp
  default_race.cpp
  dense_race.cpp
  eigen_contender.cpp
  entrants.cpp
  field_race.cpp
  lapack_race.cpp
  lstsq_peers.cpp
  lstsq_race.cpp
  many_sides_race.cpp
  peak_memory.cpp
  petsc.cpp
  petsc_contender.cpp
  problem.cpp
  race.cpp
  small_systems_race.cpp
  solution_race.cpp
  sparse_race.cpp)
target_link_libraries(race PRIVATE
thalweg_static fmt::fmt OpenMP::OpenMP_CXX Eigen3::Eigen PkgConfig::OpenBLAS PkgConfig::PETSc MPI::MPI_C
  "${THALWEG_CHOLMOD_LIBRARY}")
thalweg_use_internals(race)
add_dependencies(race ${thalweg_plugins})
target_include_directories(race SYSTEM PRIVATE "${THALWEG_CHOLMOD_INCLUDE_DIR}")
target_compile_definitions(race PRIVATE OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX
  SCIPY_PEER="${CMAKE_CURRENT_SOURCE_DIR}/scipy_lsmr.py")
# The peers that are compiled here get this machine's whole instruction set.
target_compile_options(race PRIVATE -march=native)
# GCC 12 warns about its own AVX-512 headers when Eigen inlines them, and about Eigen's loops of a
# fixed length.
set_source_files_properties(eigen_contender.cpp small_systems_race.cpp PROPERTIES
  COMPILE_OPTIONS "$<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized;-Wno-aggressive-loop-optimizations>")

add_executable(rank_traffic peak_memory.cpp rank_traffic.cpp)
thalweg_use_internals(rank_traffic)
set_target_properties(rank_traffic PROPERTIES ENABLE_EXPORTS ON)
target_include_directories(rank_traffic PRIVATE "${PROJECT_SOURCE_DIR}/tests")
target_link_libraries(rank_traffic PRIVATE thalweg_static fmt::fmt MPI::MPI_CXX)
add_dependencies(rank_traffic ${thalweg_plugins})

add_subdirectory(minimize)

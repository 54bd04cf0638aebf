enable_language(C)
find_package(MPI REQUIRED COMPONENTS C)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(PkgConfig REQUIRED)
pkg_check_modules(PETSc REQUIRED IMPORTED_TARGET PETSc)
pkg_check_modules(OpenBLAS REQUIRED IMPORTED_TARGET openblas)

add_executable(race
  bandwidth.cpp
  contest.cpp
  dense_race.cpp
  eigen_contender.cpp
  lstsq_peers.cpp
  lstsq_race.cpp
  petsc_contender.cpp
  problem.cpp
  race.cpp
  sparse_race.cpp)
target_link_libraries(race PRIVATE
  thalweg fmt::fmt OpenMP::OpenMP_CXX Eigen3::Eigen PkgConfig::OpenBLAS PkgConfig::PETSc MPI::MPI_C)
target_compile_definitions(race PRIVATE OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX
  SCIPY_PEER="${CMAKE_CURRENT_SOURCE_DIR}/scipy_lsmr.py")
# The peers that are compiled here get this machine's whole instruction set.
target_compile_options(race PRIVATE -march=native)
# GCC 12 warns about its own AVX-512 headers when Eigen inlines them.
set_source_files_properties(eigen_contender.cpp PROPERTIES
  COMPILE_OPTIONS "$<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>")

add_subdirectory(minimize)

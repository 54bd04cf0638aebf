# Each example exits with 0 only if its answer is right, and is run as a test.
foreach(example batched_fits bounded_minimum deblur first_fit first_minimize first_solve from_files
    heat_steps known_answers)
  add_executable(${example} ${example}.cpp)
  target_link_libraries(${example} PRIVATE thalweg::thalweg)
  add_test(NAME Example.${example} COMMAND ${example} WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}")
endforeach()

add_executable(first_solve_c first_solve.c)
target_link_libraries(first_solve_c PRIVATE thalweg::thalweg)
add_test(NAME Example.c COMMAND first_solve_c)

if(THALWEG_HAS_FORTRAN)
  add_executable(first_solve_fortran first_solve.f90)
  target_link_libraries(first_solve_fortran PRIVATE thalweg::fortran)
  add_test(NAME Example.fortran COMMAND first_solve_fortran)
endif()

if(THALWEG_PYTHON)
  add_test(NAME Example.python
    COMMAND ${thalweg_python} "${Python_EXECUTABLE}" "${CMAKE_CURRENT_SOURCE_DIR}/first_solve.py")
  add_test(NAME Example.scipy_preconditioner COMMAND ${thalweg_python} "${Python_EXECUTABLE}"
    "${CMAKE_CURRENT_SOURCE_DIR}/scipy_preconditioner.py")
endif()

if(THALWEG_HAS_MPI)
  add_executable(mpi_poisson mpi_poisson.cpp)
  target_link_libraries(mpi_poisson PRIVATE thalweg::thalweg MPI::MPI_CXX)
  add_test(NAME Example.mpi_poisson COMMAND ${thalweg_mpirun} 3 $<TARGET_FILE:mpi_poisson>)
  if(THALWEG_PYTHON)
    add_test(NAME Example.mpi_poisson_python COMMAND ${thalweg_mpirun} 3
      ${thalweg_python} "${Python_EXECUTABLE}" "${CMAKE_CURRENT_SOURCE_DIR}/mpi_poisson.py")
  endif()

  find_package(PkgConfig QUIET)
  if(PkgConfig_FOUND)
    pkg_check_modules(example_petsc QUIET IMPORTED_TARGET GLOBAL PETSc>=3.18)
  endif()
endif()

if(example_petsc_FOUND)
  # The adapter needs real scalars in double precision, and PETSc must be built on this MPI, which
  # its headers check.
  include(CheckCXXSourceCompiles)
  block()
    set(CMAKE_REQUIRED_LIBRARIES PkgConfig::example_petsc MPI::MPI_CXX)
    check_cxx_source_compiles("#include <petscsys.h>
      int main() { PetscScalar item = 0; double* real = &item; return int(*real); }"
      THALWEG_PETSC_SUITS_ADAPTER)
  endblock()
endif()

if(example_petsc_FOUND AND THALWEG_PETSC_SUITS_ADAPTER)
  add_library(petsc_adapter STATIC petsc_adapter.cpp)
  target_include_directories(petsc_adapter INTERFACE "${CMAKE_CURRENT_SOURCE_DIR}")
  target_link_libraries(petsc_adapter PUBLIC thalweg::thalweg PkgConfig::example_petsc MPI::MPI_CXX)
  add_executable(petsc_poisson petsc_poisson.cpp)
  target_link_libraries(petsc_poisson PRIVATE petsc_adapter)
  foreach(ranks 1 3)
    foreach(ksp cg preonly)
      add_test(NAME Example.petsc_${ksp}${ranks}
        COMMAND ${thalweg_mpirun} ${ranks} $<TARGET_FILE:petsc_poisson> -ksp_type ${ksp})
      set_tests_properties(Example.petsc_${ksp}${ranks} PROPERTIES PROCESSORS ${ranks} TIMEOUT 300)
    endforeach()
  endforeach()
endif()

if(THALWEG_HAS_CUDA)
  foreach(example device_fits device_objective device_operator)
    add_executable(${example} ${example}.cu)
    target_link_libraries(${example} PRIVATE thalweg::thalweg)
    add_test(NAME Example.${example}
      COMMAND ${thalweg_gpusim} --unless-gpu $<TARGET_FILE:${example}>)
  endforeach()
endif()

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
endif()

if(THALWEG_HAS_CUDA)
  foreach(example device_fits device_objective device_operator)
    add_executable(${example} ${example}.cu)
    target_link_libraries(${example} PRIVATE thalweg::thalweg)
    add_test(NAME Example.${example}
      COMMAND ${thalweg_gpusim} --unless-gpu $<TARGET_FILE:${example}>)
  endforeach()
endif()

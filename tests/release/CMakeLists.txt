# Programs that were written against release 0.1.0, and must work with every later one. Fields,
# enumerators, arguments and keys may be appended, and a name that is replaced stays as an alias.
# So if a test here fails, it is the library that has to change.

# These see only what a consumer sees. A consumer's initialisers may leave out appended fields.
function(set_up_consumer target)
  target_compile_options(${target} PRIVATE -O0 -Wno-missing-field-initializers)
  target_link_libraries(${target} PRIVATE thalweg::thalweg ${ARGN})
endfunction()

add_executable(release_cxx_tests
  cxx/batch_test.cpp
  cxx/fields_test.cpp
  cxx/files_test.cpp
  cxx/linear_test.cpp
  cxx/names_test.cpp
  cxx/nonlinear_test.cpp
  cxx/theory_test.cpp)
set_up_consumer(release_cxx_tests GTest::gmock_main)
target_compile_definitions(release_cxx_tests PRIVATE
  THALWEG_WRITTEN="${CMAKE_CURRENT_SOURCE_DIR}/written")
add_test_on_devices(Release.Cxx env THALWEG_TEST_DEVICE=<DEVICE> $<TARGET_FILE:release_cxx_tests>)

add_executable(release_c_source_test c/c_test.c)
set_up_consumer(release_c_source_test m)
# With a copy of the released header and the released soname, this stands for a program that is not
# recompiled.
add_executable(release_c_binary_test c/c_test.c)
target_link_libraries(release_c_binary_test PRIVATE thalweg_first_soname m)
target_include_directories(release_c_binary_test BEFORE PRIVATE c/released)
set(matrix_file "${CMAKE_CURRENT_SOURCE_DIR}/written/symmetric.mtx")
add_test_on_devices(Release.CBinary $<TARGET_FILE:release_c_binary_test> <DEVICE> "${matrix_file}")
add_test(NAME Release.CSource COMMAND release_c_source_test cpu "${matrix_file}")

if(THALWEG_HAS_FORTRAN)
  add_executable(release_fortran_test fortran/fortran_test.f90)
  target_link_libraries(release_fortran_test PRIVATE thalweg::fortran)
  add_test(NAME Release.Fortran COMMAND release_fortran_test "${matrix_file}")
endif()

set(mpirun "")
if(THALWEG_HAS_MPI)
  add_executable(release_ranks_test cxx/ranks_test.cpp)
  set_up_consumer(release_ranks_test GTest::gmock MPI::MPI_CXX)
  add_test(NAME Release.Ranks COMMAND ${thalweg_mpirun} 2 $<TARGET_FILE:release_ranks_test>)
  set_tests_properties(Release.Ranks PROPERTIES PROCESSORS 2 TIMEOUT 300)
  list(JOIN thalweg_mpirun " " mpirun)
endif()

if(THALWEG_PYTHON)
  set(pytest ${thalweg_python} "THALWEG_COMMAND=$<TARGET_FILE:thalweg_command>"
    "THALWEG_MPIRUN=${mpirun}" "${Python_EXECUTABLE}" -m pytest --quiet)
  add_test(NAME Release.Python COMMAND ${pytest} "${CMAKE_CURRENT_SOURCE_DIR}/python")
  add_test(NAME Release.Command COMMAND ${pytest} "${CMAKE_CURRENT_SOURCE_DIR}/command")
  if(THALWEG_HAS_CUDA)
    add_test(NAME Release.Command.Cuda COMMAND ${thalweg_gpusim} --unless-gpu
      env THALWEG_TEST_DEVICE=cuda ${pytest} "${CMAKE_CURRENT_SOURCE_DIR}/command/test_machine.py")
  endif()
endif()

add_subdirectory(record)

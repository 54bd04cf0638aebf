# Adds a test for each back end. In its command, <DEVICE> stands for that one's name.
function(add_test_on_devices name)
  string(REPLACE <DEVICE> cpu command "${ARGN}")
  add_test(NAME ${name}.Cpu COMMAND ${command})
  if(THALWEG_HAS_CUDA)
    string(REPLACE <DEVICE> cuda command "${ARGN}")
    add_test(NAME ${name}.Cuda COMMAND ${thalweg_gpusim} --unless-gpu ${command})
  endif()
endfunction()

if(THALWEG_HAS_FORTRAN)
  add_executable(fortran_test fortran_test.f90)
  target_link_libraries(fortran_test PRIVATE thalweg::fortran)
  add_test_on_devices(Fortran $<TARGET_FILE:fortran_test> <DEVICE>)
endif()

if(THALWEG_PYTHON)
  add_test_on_devices(Python ${thalweg_python} THALWEG_TEST_DEVICE=<DEVICE>
    "${Python_EXECUTABLE}" -m pytest --quiet "${CMAKE_CURRENT_SOURCE_DIR}/python")
endif()

# The arguments after `program`, a list, go before Python. With `-m mpi4py`, a rank that fails
# aborts the others, which would otherwise wait for it.
function(add_python_rank_test name ranks program)
  add_test(NAME PythonOverRanks.${name} COMMAND ${thalweg_mpirun} ${ranks} ${ARGN}
    ${thalweg_python} "${Python_EXECUTABLE}" -m mpi4py ${program}
    WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}/python_ranks")
  set_tests_properties(PythonOverRanks.${name} PROPERTIES PROCESSORS ${ranks} TIMEOUT 300)
endfunction()

if(THALWEG_PYTHON AND THALWEG_HAS_MPI)
  set(pytest -m pytest --quiet --exitfirst --color=no)
  add_python_rank_test(Cpu2 2 "${pytest};.")
  add_python_rank_test(Cpu3 3 "${pytest};.")
  add_python_rank_test(AfterFinalize 2 after_finalize.py)
  if(THALWEG_HAS_CUDA)
    add_python_rank_test(Simulated2 2 "${pytest};test_device.py"
      env THALWEG_TEST_GPUS=1 GPUSIM_DEVICES=2 ${thalweg_gpusim})
  endif()
endif()

if(TARGET petsc_adapter)
  add_executable(petsc_adapter_test petsc_adapter_test.cpp)
  target_compile_options(petsc_adapter_test PRIVATE -O0)
  target_link_libraries(petsc_adapter_test PRIVATE petsc_adapter GTest::gtest)
  add_test(NAME PetscAdapter COMMAND ${thalweg_mpirun} 3 $<TARGET_FILE:petsc_adapter_test>)
  set_tests_properties(PetscAdapter PROPERTIES PROCESSORS 3 TIMEOUT 300)
endif()

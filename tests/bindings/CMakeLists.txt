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

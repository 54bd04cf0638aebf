# The stand-ins for NVIDIA's libraries, in build/gpusim. They are never installed.
add_custom_target(gpusim)

function(add_stand_in name version)
  add_library(gpusim_${name} SHARED ${ARGN})
  set_target_properties(gpusim_${name} PROPERTIES OUTPUT_NAME ${name} SOVERSION ${version}
    LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/gpusim")
  target_include_directories(gpusim_${name} PRIVATE "${CMAKE_CURRENT_SOURCE_DIR}")
  target_include_directories(gpusim_${name} SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})
  target_compile_options(gpusim_${name} PRIVATE -O1 -fno-semantic-interposition)
  # NVIDIA's symbols carry their library's soname as their version.
  target_link_options(gpusim_${name} PRIVATE LINKER:--default-symver LINKER:--no-undefined)
  target_link_libraries(gpusim_${name} PRIVATE fmt::fmt)
  add_dependencies(gpusim gpusim_${name})
endfunction()

set(machine
  machine/access_instructions.cpp
  machine/collective_instructions.cpp
  machine/decoder.cpp
  machine/float_instructions.cpp
  machine/integer_instructions.cpp
  machine/kernel.cpp
  machine/memory.cpp
  machine/move_instructions.cpp
  machine/races.cpp
  machine/warp_runner.cpp)
# Instructions set their own rounding modes, and round where PTX says so.
set_source_files_properties(${machine} PROPERTIES
  COMPILE_OPTIONS "-O2;-frounding-math;-ffp-contract=off")

add_stand_in(cudart 13
  ${machine}
  ptx/module.cpp
  ptx/program.cpp
  ptx/tokens.cpp
  runtime/device_api.cpp
  runtime/host_hold.cpp
  runtime/kernel_api.cpp
  runtime/ledger.cpp
  runtime/memory_api.cpp
  runtime/registry.cpp
  runtime/scheduler.cpp
  runtime/simulator.cpp
  runtime/stream_api.cpp)
add_stand_in(cublas 13
  libraries/cublas_handle.cpp libraries/cublas_matrices.cpp libraries/cublas_vectors.cpp)
add_stand_in(cusolver 12 libraries/cusolver.cpp)
add_stand_in(cusparse 12 libraries/cusparse.cpp)
add_stand_in(cuda 1 libraries/driver.cpp)
target_link_libraries(gpusim_cublas PRIVATE gpusim_cudart)
target_link_libraries(gpusim_cusolver PRIVATE gpusim_cudart)
target_link_libraries(gpusim_cusparse PRIVATE gpusim_cudart)
if(THALWEG_NCCL_INCLUDE_DIR)
  add_stand_in(nccl 2 libraries/nccl.cpp)
  target_include_directories(gpusim_nccl SYSTEM PRIVATE "${THALWEG_NCCL_INCLUDE_DIR}")
  target_link_libraries(gpusim_nccl PRIVATE gpusim_cudart)
endif()

# Linked to NVIDIA's libraries, as any program that the simulator runs.
add_executable(seeded_bugs tests/host_bugs.cu tests/kernel_bugs.cu tests/seeded_main.cpp)
target_link_libraries(seeded_bugs PRIVATE CUDA::cublas CUDA::cudart)

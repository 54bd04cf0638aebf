# Turns CUDA on if nvcc 13 or newer is there, and sets THALWEG_HAS_CUDA.
set(THALWEG_CUDA AUTO CACHE STRING "Build the CUDA back end: ON, OFF, or AUTO for if nvcc is found")
set(THALWEG_HAS_CUDA OFF)
if(NOT THALWEG_CUDA)
  return()
endif()

if(NOT CMAKE_CUDA_COMPILER AND NOT DEFINED ENV{CUDACXX})
  find_program(THALWEG_NVCC nvcc HINTS ENV CUDA_PATH ENV CUDA_HOME PATHS /usr/local/cuda
    PATH_SUFFIXES bin)
  set(nvcc_banner "")
  if(THALWEG_NVCC)
    execute_process(COMMAND "${THALWEG_NVCC}" --version OUTPUT_VARIABLE nvcc_banner)
  endif()
  if(NOT nvcc_banner MATCHES "release ([0-9]+)" OR CMAKE_MATCH_1 LESS 13)
    if(NOT THALWEG_CUDA STREQUAL AUTO)
      message(FATAL_ERROR "THALWEG_CUDA is on, but nvcc 13 was not found. Set CMAKE_CUDA_COMPILER.")
    endif()
    message(NOTICE "nvcc 13 was not found, so Thalweg is built for the CPU alone.")
    return()
  endif()
  set(CMAKE_CUDA_COMPILER "${THALWEG_NVCC}")
endif()

# PTX alone compiles fastest. The simulator reads it, and a driver compiles it for any newer GPU.
if(NOT CMAKE_CUDA_ARCHITECTURES AND NOT DEFINED ENV{CUDAARCHS})
  set(architecture 80-virtual)
  execute_process(COMMAND nvidia-smi --query-gpu=compute_cap --format=csv,noheader
    OUTPUT_VARIABLE capabilities ERROR_QUIET)
  if(capabilities MATCHES "7\\.5")
    set(architecture 75-virtual)
  endif()
  set(CMAKE_CUDA_ARCHITECTURES ${architecture} CACHE STRING "The GPU architectures to compile for")
endif()
set(CMAKE_CUDA_RUNTIME_LIBRARY Shared)
enable_language(CUDA)
find_package(CUDAToolkit 13 REQUIRED)
set(THALWEG_HAS_CUDA ON)

# CMake 3.25 does not know nvcc's flag for C++20.
set(CMAKE_CUDA20_STANDARD_COMPILE_OPTION -std=c++20)
set(CMAKE_CUDA20_EXTENSION_COMPILE_OPTION -std=c++20)
set(CMAKE_CUDA_STANDARD 20)

# Uncompressed, so that the simulator can run the very binary that is shipped.
set(thalweg_cuda_options --no-compress --expt-relaxed-constexpr -Xcompiler=-Wall,-Wextra,-Wshadow)
if(THALWEG_WARNINGS_AS_ERRORS)
  list(APPEND thalweg_cuda_options --Werror=all-warnings -Xcompiler=-Werror)
endif()
add_compile_options("$<$<COMPILE_LANGUAGE:CUDA>:${thalweg_cuda_options}>")

# Put before a test's command, this runs it under the simulator.
# The tests' problems are small, and would otherwise stay on the CPU.
set(thalweg_gpusim env THALWEG_LEAST_GPU_WORK=0
  "${PROJECT_SOURCE_DIR}/scripts/gpusim" --build "${PROJECT_BINARY_DIR}")

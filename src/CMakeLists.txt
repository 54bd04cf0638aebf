set(kernels "${PROJECT_SOURCE_DIR}/kernels")

add_library(thalweg SHARED
  api/cuda_loader.cpp
  api/devices.cpp
  api/inspect.cpp
  api/io.cpp
  api/matrix.cpp
  api/names.cpp
  api/result.cpp
  api/solve.cpp
  generators/elasticity.cpp
  generators/generate.cpp
  generators/graph.cpp
  generators/grid.cpp
  io/input_file.cpp
  io/line_reader.cpp
  io/matrix_market_header.cpp
  io/matrix_market_reader.cpp
  io/matrix_market_writer.cpp
  io/npy_reader.cpp
  io/npy_writer.cpp
  io/output_file.cpp
  io/tokens.cpp
  matrix/intake.cpp
  matrix/sorted_rows.cpp
  matrix/symmetry.cpp
  matrix/validate.cpp
  methods/cpu_engine.cpp
  methods/endings.cpp
  methods/plan.cpp
  ${kernels}/cpu/backend.cpp
  ${kernels}/cpu/buffer.cpp
  ${kernels}/cpu/dense_operator.cpp
  ${kernels}/cpu/panel_layout.cpp
  ${kernels}/cpu/panel_packing.cpp
  ${kernels}/cpu/panel_product.cpp
  ${kernels}/cpu/panel_schedule.cpp
  ${kernels}/cpu/simd.cpp
  ${kernels}/cpu/slice_product.cpp
  ${kernels}/cpu/sparse_operator.cpp
  ${kernels}/cpu/sparse_residual.cpp
  ${kernels}/cpu/threads.cpp)
add_library(thalweg::thalweg ALIAS thalweg)
set_target_properties(thalweg PROPERTIES
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
target_compile_features(thalweg PUBLIC cxx_std_20)
target_include_directories(thalweg PUBLIC "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>")
thalweg_use_internals(thalweg)
target_link_libraries(thalweg PRIVATE OpenMP::OpenMP_CXX ZLIB::ZLIB fmt::fmt ${CMAKE_DL_LIBS})
# Without contraction every instruction set rounds alike, and compensated sums stay exact.
# The other two only let loops with comparisons be vectorised and local calls be inlined.
target_compile_options(thalweg PRIVATE
  -ffp-contract=off -fno-trapping-math -fno-semantic-interposition)

# The CUDA back end is a plugin, which the library loads when a GPU is wanted.
set(plugin_file "")
if(THALWEG_HAS_CUDA)
  add_library(thalweg_cuda SHARED
    api/cuda_plugin.cpp
    methods/cuda_engine.cu
    ${kernels}/cuda/backend.cu
    ${kernels}/cuda/blas.cpp
    ${kernels}/cuda/buffer.cpp
    ${kernels}/cuda/check.cpp
    ${kernels}/cuda/dense_operator.cu
    ${kernels}/cuda/matrix_transfer.cpp
    ${kernels}/cuda/placement.cpp
    ${kernels}/cuda/slice_product.cu
    ${kernels}/cuda/slice_setup.cu
    ${kernels}/cuda/sparse_operator.cu
    ${kernels}/cuda/work_queue.cpp)
  thalweg_use_internals(thalweg_cuda)
  target_link_libraries(thalweg_cuda PRIVATE thalweg CUDA::cublas CUDA::cudart fmt::fmt)
  set(plugin_file "${CMAKE_SHARED_LIBRARY_PREFIX}thalweg_cuda${CMAKE_SHARED_LIBRARY_SUFFIX}")
endif()
set_source_files_properties(api/cuda_loader.cpp api/cuda_plugin.cpp PROPERTIES
  COMPILE_DEFINITIONS "THALWEG_VERSION=\"${PROJECT_VERSION}\";THALWEG_CUDA_PLUGIN=\"${plugin_file}\"")

add_executable(thalweg_command
  cli/arguments.cpp
  cli/commands.cpp
  cli/json.cpp
  cli/main.cpp
  cli/single_precision.cpp)
set_target_properties(thalweg_command PROPERTIES OUTPUT_NAME thalweg)
thalweg_use_internals(thalweg_command)
target_compile_definitions(thalweg_command PRIVATE THALWEG_VERSION="${PROJECT_VERSION}")
target_link_libraries(thalweg_command PRIVATE
  thalweg CLI11::CLI11 fmt::fmt nlohmann_json::nlohmann_json)
if(THALWEG_HAS_CUDA)
  add_dependencies(thalweg_command thalweg_cuda)
endif()
# Optimising these header-only libraries takes long and gains nothing.
set_source_files_properties(cli/arguments.cpp cli/json.cpp PROPERTIES COMPILE_OPTIONS -O0)

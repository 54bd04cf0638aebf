find_package(GTest 1.12 REQUIRED CONFIG)
include(GoogleTest)

# The plain reference arithmetic is the only test code that gains from optimisation.
add_library(test_support STATIC support/files.cpp support/problems.cpp)
target_include_directories(test_support PUBLIC "${CMAKE_CURRENT_SOURCE_DIR}")
target_compile_definitions(test_support PRIVATE THALWEG_BIN_DIR="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}"
  THALWEG_SAMPLES="${CMAKE_CURRENT_SOURCE_DIR}/io/samples")
target_link_libraries(test_support PUBLIC thalweg_exposed)

# Without -O, nvcc optimises device code and leaves host code alone.
set(CMAKE_CUDA_FLAGS_RELEASE -DNDEBUG)

function(set_up_tests target)
  thalweg_use_internals(${target})
  target_compile_options(${target} PRIVATE $<$<COMPILE_LANGUAGE:CXX>:-O0>)
  target_link_libraries(${target} PRIVATE
    test_support fmt::fmt GTest::gmock_main nlohmann_json::nlohmann_json OpenMP::OpenMP_CXX)
endfunction()

# The files with TEST_P(OnDevice, ...): compiled once, and linked for each device.
add_library(device_suite OBJECT
  api/apply_preconditioner_test.cpp
  api/bad_input_test.cpp
  api/forms_test.cpp
  api/single_precision_test.cpp
  api/solver_test.cpp
  api/watching_test.cpp
  batch/factorized_stack_test.cpp
  batch/fit_batch_test.cpp
  batch/solve_batch_answers_test.cpp
  batch/solve_many_test.cpp
  batch/stack_test.cpp
  bindings/c_api_test.cpp
  formula/formula_test.cpp
  krylov/cg_fused_test.cpp
  krylov/cg_mixed_precision_test.cpp
  krylov/cg_single_reduction_test.cpp
  krylov/cg_test.cpp
  krylov/spectrum_test.cpp
  least_squares/fit_answers_test.cpp
  least_squares/fit_failure_answers_test.cpp
  least_squares/fit_test.cpp
  least_squares/fit_units_test.cpp
  least_squares/lstsq_answers_test.cpp
  least_squares/lstsq_factor_test.cpp
  least_squares/lstsq_remedy_answers_test.cpp
  least_squares/lstsq_test.cpp
  least_squares/lstsq_units_test.cpp
  least_squares/reference_test.cpp
  optimize/difference_step_answers_test.cpp
  optimize/directions_test.cpp
  optimize/hard_cases_test.cpp
  optimize/minimize_answers_test.cpp
  optimize/minimize_remedy_answers_test.cpp
  optimize/minimize_units_test.cpp
  optimize/objectives_test.cpp
  optimize/standard_problems_test.cpp
  optimize/step_rules_test.cpp
  precond/cholesky_test.cpp
  precond/cycle_test.cpp
  precond/hard_matrices_test.cpp
  precond/low_rank_test.cpp
  precond/multigrid_test.cpp
  precond/properties_test.cpp
  precond/real_meshes_test.cpp
  precond/reuse_test.cpp
  precond/statistics_test.cpp
  solve/automatic_selection_test.cpp
  solve/boundary_answers_test.cpp
  solve/general_solve_test.cpp
  solve/hard_cases_test.cpp
  solve/known_answers_test.cpp
  solve/public_data_test.cpp
  solve/operator_answers_test.cpp
  solve/remedy_answers_test.cpp
  solve/scaled_answers_test.cpp
  solve/solve_units_test.cpp)
set_up_tests(device_suite)

add_executable(thalweg_tests
  $<TARGET_OBJECTS:device_suite>
  bindings/option_table_test.cpp
  cli/batch_command_test.cpp
  cli/command_test.cpp
  cli/faults_test.cpp
  cli/least_squares_command_test.cpp
  cli/minimize_command_test.cpp
  cli/option_flags_test.cpp
  cli/plugin_test.cpp
  cli/preconditioner_command_test.cpp
  cli/report_test.cpp
  cli/sweep_command_test.cpp
  cli/terminal_test.cpp
  control/monitor_test.cpp
  control/theorems_test.cpp
  dense/narrow_qr_test.cpp
  direct/sparse_cholesky_test.cpp
  docs/docs_test.cpp
  fuzz/mutation_test.cpp
  fuzz/targets.cpp
  generators/generate_test.cpp
  io/contents_test.cpp
  io/formats_test.cpp
  io/matrix_market_test.cpp
  io/npy_test.cpp
  io/output_test.cpp
  io/table_test.cpp
  kernels/cpu_layouts_test.cpp
  kernels/cpu_test.cpp
  kernels/lane_exp_test.cpp
  kernels/screening_test.cpp
  solve/cost_model_test.cpp
  solve/verified_solve_test.cpp
  support/on_cpu.cpp)
set_up_tests(thalweg_tests)
set_property(SOURCE docs/docs_test.cpp PROPERTY
  COMPILE_DEFINITIONS "THALWEG_REPOSITORY=\"${PROJECT_SOURCE_DIR}\"")
add_library(foreign_plugin MODULE cli/foreign_plugin.cpp)
thalweg_use_internals(foreign_plugin)
add_library(wide_lapack MODULE cli/wide_lapack.cpp)
set_property(SOURCE cli/plugin_test.cpp PROPERTY
  COMPILE_DEFINITIONS "THALWEG_FOREIGN_PLUGIN=\"$<TARGET_FILE:foreign_plugin>\""
  "THALWEG_WIDE_LAPACK=\"$<TARGET_FILE:wide_lapack>\"")
add_dependencies(thalweg_tests thalweg_command foreign_plugin wide_lapack)
gtest_discover_tests(thalweg_tests DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES)

# A plain program cannot load a sanitized library.
if(NOT THALWEG_SANITIZE)
  add_test(NAME InstalledPackageServesAConsumer
    COMMAND "${CMAKE_COMMAND}" "-DBUILD_DIR=${PROJECT_BINARY_DIR}" "-DGENERATOR=${CMAKE_GENERATOR}"
      "-DNM=${CMAKE_NM}" "-DFORTRAN=${THALWEG_HAS_FORTRAN}" "-DGPUSIM=${thalweg_gpusim}"
      -P "${CMAKE_CURRENT_SOURCE_DIR}/install/check.cmake")
endif()

if(THALWEG_PYTHON)
  add_test(NAME LintRemembersCleanResults COMMAND ${thalweg_python}
    "${Python_EXECUTABLE}" -m pytest --quiet "${CMAKE_CURRENT_SOURCE_DIR}/scripts")
endif()

add_subdirectory(layers)
add_subdirectory(bindings)
add_subdirectory(release)
if(THALWEG_HAS_MPI)
  add_subdirectory(distributed)
  target_sources(thalweg_tests PRIVATE cli/mpi_command_test.cpp)
  list(JOIN thalweg_mpirun " " mpirun)
  set_property(SOURCE cli/mpi_command_test.cpp docs/docs_test.cpp APPEND PROPERTY
    COMPILE_DEFINITIONS "THALWEG_MPIRUN=\"${mpirun}\"")
endif()

if(NOT THALWEG_HAS_CUDA)
  return()
endif()
add_subdirectory(gpusim)

# These start other programs under the simulator.
target_sources(thalweg_tests PRIVATE cli/gpu_command_test.cpp gpusim/tests/seeded_test.cpp)
set_source_files_properties(cli/gpu_command_test.cpp gpusim/tests/seeded_test.cpp PROPERTIES
  COMPILE_DEFINITIONS
  "THALWEG_GPUSIM=\"'${PROJECT_SOURCE_DIR}/scripts/gpusim' --build '${PROJECT_BINARY_DIR}'\"")

# These run on a GPU if there is one, and otherwise under the simulator.
add_executable(thalweg_cuda_tests
  $<TARGET_OBJECTS:device_suite>
  api/device_failure_test.cpp
  api/device_memory_test.cpp
  api/device_objective_test.cpp
  batch/gpu_batch_test.cpp
  gpusim/tests/conformance_test.cpp
  gpusim/tests/probes.cu
  kernels/cuda_setup_traffic_test.cpp
  kernels/cuda_test.cu
  kernels/cuda_traffic_test.cpp
  support/gpu.cu
  support/on_cuda.cpp)
set_up_tests(thalweg_cuda_tests)
target_link_libraries(thalweg_cuda_tests PRIVATE thalweg_cuda CUDA::cublas CUDA::cudart)
add_dependencies(thalweg_cuda_tests gpusim thalweg_command)
set_target_properties(thalweg_cuda_tests PROPERTIES
  CROSSCOMPILING_EMULATOR "${thalweg_gpusim};--unless-gpu")
gtest_discover_tests(thalweg_cuda_tests DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES
  TEST_FILTER "Cuda/*:Gpu*:Simulated*" PROPERTIES ENVIRONMENT GPUSIM_DEVICES=2)

set(kernels "${PROJECT_SOURCE_DIR}/kernels")

add_library(thalweg SHARED
  analysis/assessment.cpp
  analysis/lanczos.cpp
  analysis/order.cpp
  analysis/run_spectrum.cpp
  analysis/theory.cpp
  analysis/tridiagonal.cpp
  api/devices.cpp
  api/fit.cpp
  api/formula.cpp
  api/inspect.cpp
  api/io.cpp
  api/lstsq.cpp
  api/matrix.cpp
  api/minimize.cpp
  api/model.cpp
  api/names.cpp
  api/objective_checks.cpp
  api/plugin_loader.cpp
  api/result.cpp
  api/rigid_body.cpp
  api/solve.cpp
  api/spectrum.cpp
  api/table.cpp
  batch/batch_result.cpp
  batch/deployment.cpp
  batch/fit_batch.cpp
  batch/member_pattern.cpp
  batch/solve_many.cpp
  batch/stacks.cpp
  dense/dense_least_squares.cpp
  dense/householder.cpp
  dense/modified_solve.cpp
  directions/accelerated.cpp
  directions/conjugate.cpp
  directions/lbfgs.cpp
  directions/newton.cpp
  directions/steepest.cpp
  fit/factorized_jacobian.cpp
  fit/optimality.cpp
  fit/iterated_jacobian.cpp
  fit/levenberg_marquardt.cpp
  fit/residual_source.cpp
  fit/run_fit.cpp
  fit/squares_descent.cpp
  formula/derivatives.cpp
  formula/functions.cpp
  formula/graph.cpp
  formula/parser.cpp
  formula/program.cpp
  generators/elasticity.cpp
  generators/generate.cpp
  generators/graph.cpp
  generators/grid.cpp
  io/input_file.cpp
  io/libsvm_reader.cpp
  io/line_reader.cpp
  io/matrix_market_header.cpp
  io/matrix_market_reader.cpp
  io/matrix_market_writer.cpp
  io/npy_reader.cpp
  io/npy_writer.cpp
  io/output_file.cpp
  io/table_reader.cpp
  io/tokens.cpp
  least_squares/checked_lsmr.cpp
  least_squares/design.cpp
  least_squares/lsmr.cpp
  least_squares/regression.cpp
  least_squares/scaled_problem.cpp
  least_squares/scaled_regression.cpp
  line_search/fixed_step.cpp
  line_search/line.cpp
  line_search/sampled_line.cpp
  line_search/searches.cpp
  line_search/step_chooser.cpp
  line_search/stochastic_pass.cpp
  matrix/host_rows.cpp
  matrix/intake.cpp
  matrix/screening.cpp
  matrix/sorted_rows.cpp
  matrix/symmetry.cpp
  matrix/validate.cpp
  methods/cpu_engine.cpp
  methods/descent.cpp
  methods/endings.cpp
  methods/forecast.cpp
  methods/general_solve.cpp
  methods/ladder.cpp
  methods/plan.cpp
  methods/plan_scaling.cpp
  methods/plan_step.cpp
  methods/stepper.cpp
  methods/stopping.cpp
  methods/strategy.cpp
  objectives/differences.cpp
  objectives/problem.cpp
  preconditioners/aggregation.cpp
  preconditioners/block_inverse.cpp
  preconditioners/build_report.cpp
  preconditioners/coarsening.cpp
  preconditioners/fsai.cpp
  preconditioners/host_setup.cpp
  preconditioners/largest_eigenvalue.cpp
  preconditioners/near_null_space.cpp
  preconditioners/nodes.cpp
  preconditioners/polynomial.cpp
  preconditioners/prolongation.cpp
  preconditioners/recipe.cpp
  space/space.cpp
  ${kernels}/cpu/backend.cpp
  ${kernels}/cpu/batch_fit.cpp
  ${kernels}/cpu/batch_solve.cpp
  ${kernels}/cpu/buffer.cpp
  ${kernels}/cpu/column_product.cpp
  ${kernels}/cpu/dense_operator.cpp
  ${kernels}/cpu/dense_rows.cpp
  ${kernels}/cpu/panel_layout.cpp
  ${kernels}/cpu/panel_packing.cpp
  ${kernels}/cpu/panel_product.cpp
  ${kernels}/cpu/panel_schedule.cpp
  ${kernels}/cpu/simd.cpp
  ${kernels}/cpu/slice_layout.cpp
  ${kernels}/cpu/slice_product.cpp
  ${kernels}/cpu/sparse_operator.cpp
  ${kernels}/cpu/sparse_residual.cpp
  ${kernels}/cpu/sparse_rows.cpp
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
# A program that instantiates the same templates, as the tests do, must not replace these copies.
set(keep_own_symbols LINKER:-Bsymbolic)
target_link_options(thalweg PRIVATE ${keep_own_symbols})

# Its loops gather a few items each, and are slower as vectors.
set_source_files_properties(${kernels}/cpu/sparse_rows.cpp PROPERTIES COMPILE_OPTIONS -O2)

# Its SIMD packs pass only between functions that are inlined into one. Its loops are vectors
# already, and -O3 would take minutes over them.
set_source_files_properties(${kernels}/cpu/batch_solve.cpp PROPERTIES
  COMPILE_OPTIONS "-Wno-psabi;-O2;-fpeel-loops")

# The CUDA back end is a plugin, which the library loads when a GPU is wanted.
set(plugin_file "")
if(THALWEG_HAS_CUDA)
  add_library(thalweg_cuda SHARED
    api/cuda_plugin.cpp
    methods/cuda_engine.cu
    ${kernels}/cuda/backend.cu
    ${kernels}/cuda/batch_fit.cu
    ${kernels}/cuda/batch_solve.cu
    ${kernels}/cuda/blas.cpp
    ${kernels}/cuda/buffer.cpp
    ${kernels}/cuda/check.cpp
    ${kernels}/cuda/dense_operator.cu
    ${kernels}/cuda/matrix_transfer.cpp
    ${kernels}/cuda/pipeline.cpp
    ${kernels}/cuda/placement.cpp
    ${kernels}/cuda/row_operators.cu
    ${kernels}/cuda/slice_product.cu
    ${kernels}/cuda/slice_setup.cu
    ${kernels}/cuda/sparse_operator.cu
    ${kernels}/cuda/work_queue.cpp)
  thalweg_use_internals(thalweg_cuda)
  target_link_options(thalweg_cuda PRIVATE ${keep_own_symbols})
  target_link_libraries(thalweg_cuda PRIVATE thalweg CUDA::cublas CUDA::cudart fmt::fmt)
  set(plugin_file "${CMAKE_SHARED_LIBRARY_PREFIX}thalweg_cuda${CMAKE_SHARED_LIBRARY_SUFFIX}")
endif()

# So is LAPACK, which it loads when a dense matrix is to be factorised.
add_library(thalweg_lapack MODULE dense/lapack_plugin.cpp)
thalweg_use_internals(thalweg_lapack)
target_link_libraries(thalweg_lapack PRIVATE LAPACK::LAPACK)
add_dependencies(thalweg thalweg_lapack)

set_property(SOURCE api/cuda_plugin.cpp api/plugin_loader.cpp dense/lapack_plugin.cpp
  PROPERTY COMPILE_DEFINITIONS
    THALWEG_VERSION="${PROJECT_VERSION}"
    THALWEG_CUDA_PLUGIN="${plugin_file}"
    THALWEG_LAPACK_PLUGIN="${CMAKE_SHARED_MODULE_PREFIX}thalweg_lapack${CMAKE_SHARED_MODULE_SUFFIX}")

add_executable(thalweg_command
  cli/arguments.cpp
  cli/batch_outputs.cpp
  cli/commands.cpp
  cli/formula_commands.cpp
  cli/inputs.cpp
  cli/json.cpp
  cli/lstsq_command.cpp
  cli/main.cpp
  cli/outputs.cpp
  cli/single_precision.cpp
  cli/solve_command.cpp
  cli/spectrum_report.cpp
  cli/stack_command.cpp
  cli/sweep_arguments.cpp
  cli/sweep_command.cpp
  cli/text_table.cpp
  cli/values.cpp)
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

set(kernels "${PROJECT_SOURCE_DIR}/kernels")

add_library(thalweg_objects OBJECT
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
  bindings/c/handles.cpp
  bindings/c/linear.cpp
  bindings/c/matrices.cpp
  bindings/c/nonlinear.cpp
  bindings/named.cpp
  dense/dense_least_squares.cpp
  dense/householder.cpp
  dense/modified_solve.cpp
  dense/narrow_qr.cpp
  directions/accelerated.cpp
  directions/conjugate.cpp
  directions/lbfgs.cpp
  directions/newton.cpp
  directions/steepest.cpp
  distributed/cohort.cpp
  distributed/split_rows.cpp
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
  io/array_output.cpp
  io/column_names.cpp
  io/encoding.cpp
  io/entry_list.cpp
  io/formats.cpp
  io/fortran_fields.cpp
  io/harwell_boeing_reader.cpp
  io/input_file.cpp
  io/libsvm_reader.cpp
  io/line_reader.cpp
  io/matrix_market_body.cpp
  io/matrix_market_header.cpp
  io/matrix_market_reader.cpp
  io/matrix_market_writer.cpp
  io/npy_reader.cpp
  io/npy_writer.cpp
  io/npz_reader.cpp
  io/output_file.cpp
  io/petsc_reader.cpp
  io/table_cells.cpp
  io/table_layout.cpp
  io/table_reader.cpp
  io/tokens.cpp
  io/zip_archive.cpp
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
  matrix/row_share.cpp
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
  ${kernels}/cpu/memory.cpp
  ${kernels}/cpu/panel_layout.cpp
  ${kernels}/cpu/panel_packing.cpp
  ${kernels}/cpu/panel_product.cpp
  ${kernels}/cpu/panel_schedule.cpp
  ${kernels}/cpu/reordering.cpp
  ${kernels}/cpu/simd.cpp
  ${kernels}/cpu/slice_layout.cpp
  ${kernels}/cpu/slice_product.cpp
  ${kernels}/cpu/sparse_operator.cpp
  ${kernels}/cpu/sparse_residual.cpp
  ${kernels}/cpu/sparse_rows.cpp
  ${kernels}/cpu/step_work.cpp
  ${kernels}/cpu/strays.cpp
  ${kernels}/cpu/threads.cpp
  ${kernels}/cpu/tiled_rows.cpp)
set_target_properties(thalweg_objects PROPERTIES POSITION_INDEPENDENT_CODE ON)
thalweg_use_internals(thalweg_objects)
set(dependencies OpenMP::OpenMP_CXX ZLIB::ZLIB fmt::fmt ${CMAKE_DL_LIBS})
target_link_libraries(thalweg_objects PRIVATE ${dependencies})
# Without contraction every instruction set rounds alike, and compensated sums stay exact.
# The other two only let loops with comparisons be vectorised and local calls be inlined.
target_compile_options(thalweg_objects PRIVATE
  -ffp-contract=off -fno-trapping-math -fno-semantic-interposition)

# Their loops gather a few items each, and are slower as vectors.
set_source_files_properties(${kernels}/cpu/sparse_rows.cpp ${kernels}/cpu/strays.cpp PROPERTIES
  COMPILE_OPTIONS -O2)

# Its SIMD packs pass only between functions that are inlined into one. Its loops are vectors
# already, and -O3 would take minutes over them.
set_source_files_properties(${kernels}/cpu/batch_solve.cpp PROPERTIES
  COMPILE_OPTIONS "-Wno-psabi;-O2;-fpeel-loops")

function(add_thalweg_library name kind)
  add_library(${name} ${kind} $<TARGET_OBJECTS:thalweg_objects>)
  target_compile_features(${name} PUBLIC cxx_std_20)
  target_include_directories(${name} PUBLIC "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>")
  target_link_libraries(${name} PRIVATE ${dependencies})
endfunction()

add_thalweg_library(thalweg SHARED)
add_library(thalweg::thalweg ALIAS thalweg)
set_target_properties(thalweg PROPERTIES
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR}
  LINK_DEPENDS "${CMAKE_CURRENT_SOURCE_DIR}/exports.map")
target_link_options(thalweg PRIVATE "LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map")

add_thalweg_library(thalweg_static STATIC)
add_library(thalweg::static ALIAS thalweg_static)
set_target_properties(thalweg_static PROPERTIES OUTPUT_NAME thalweg EXPORT_NAME static)
# A program with this library looks for the plugins on its own run path.
set(is_callers "$<NOT:$<BOOL:$<TARGET_PROPERTY:THALWEG_USES_INTERNALS>>>")
target_link_options(thalweg_static INTERFACE
  "$<BUILD_INTERFACE:$<${is_callers}:LINKER:-rpath=${CMAKE_LIBRARY_OUTPUT_DIRECTORY}>>"
  "$<INSTALL_INTERFACE:LINKER:-rpath=$<INSTALL_PREFIX>/${CMAKE_INSTALL_LIBDIR}>")

# A program that instantiates the same templates, as the tests do, must not replace these copies.
set(keep_own_symbols LINKER:-Bsymbolic)
if(THALWEG_BUILD_TESTS)
  # The same with everything exported, for the tests of its parts.
  add_thalweg_library(thalweg_exposed SHARED)
  target_link_options(thalweg_exposed PRIVATE ${keep_own_symbols})
endif()

# Plugins are loaded when first needed: LAPACK may start threads, and the others may be absent.
set(thalweg_plugins "")
set(plugin_definitions THALWEG_VERSION="${PROJECT_VERSION}")
macro(set_up_plugin target definition)
  if(TARGET ${target})
    thalweg_use_internals(${target})
    list(APPEND thalweg_plugins ${target})
    list(APPEND plugin_definitions
      ${definition}="${CMAKE_SHARED_MODULE_PREFIX}${target}${CMAKE_SHARED_MODULE_SUFFIX}")
  else()
    list(APPEND plugin_definitions ${definition}="")
  endif()
endmacro()

add_library(thalweg_lapack MODULE dense/lapack_plugin.cpp)
target_link_libraries(thalweg_lapack PRIVATE LAPACK::LAPACK)

if(THALWEG_HAS_MPI)
  add_library(thalweg_mpi MODULE distributed/mpi_plugin.cpp)
  target_link_libraries(thalweg_mpi PRIVATE MPI::MPI_CXX)
endif()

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
    ${kernels}/cuda/nccl_link.cpp
    ${kernels}/cuda/pipeline.cpp
    ${kernels}/cuda/placement.cpp
    ${kernels}/cuda/row_operators.cu
    ${kernels}/cuda/slice_product.cu
    ${kernels}/cuda/slice_setup.cu
    ${kernels}/cuda/sparse_operator.cu
    ${kernels}/cuda/staged_link.cpp
    ${kernels}/cuda/work_queue.cpp)
  target_link_options(thalweg_cuda PRIVATE ${keep_own_symbols} LINKER:--exclude-libs=ALL)
  target_link_libraries(thalweg_cuda PRIVATE thalweg_static CUDA::cublas CUDA::cudart fmt::fmt)
  if(THALWEG_NCCL_INCLUDE_DIR)
    target_include_directories(thalweg_cuda SYSTEM PRIVATE "${THALWEG_NCCL_INCLUDE_DIR}")
    target_compile_definitions(thalweg_cuda PRIVATE THALWEG_HAS_NCCL)
  endif()
endif()

set_up_plugin(thalweg_lapack THALWEG_LAPACK_PLUGIN)
set_up_plugin(thalweg_mpi THALWEG_MPI_PLUGIN)
set_up_plugin(thalweg_cuda THALWEG_CUDA_PLUGIN)
set(thalweg_plugins ${thalweg_plugins} PARENT_SCOPE)
set_property(SOURCE
  api/cuda_plugin.cpp api/names.cpp api/plugin_loader.cpp dense/lapack_plugin.cpp
  distributed/mpi_plugin.cpp
  PROPERTY COMPILE_DEFINITIONS ${plugin_definitions})
add_dependencies(thalweg ${thalweg_plugins})
if(TARGET thalweg_exposed)
  add_dependencies(thalweg_exposed ${thalweg_plugins})
endif()

if(THALWEG_BUILD_COMMAND)
  add_subdirectory(cli)
endif()
if(THALWEG_HAS_FORTRAN)
  add_subdirectory(bindings/fortran)
endif()
if(THALWEG_PYTHON)
  add_subdirectory(bindings/python)
endif()

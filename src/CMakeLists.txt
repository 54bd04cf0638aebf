# The libraries and the plugins. Each folder's own list adds its sources to them.
add_library(thalweg_objects OBJECT)
set_target_properties(thalweg_objects PROPERTIES POSITION_INDEPENDENT_CODE ON)
thalweg_use_internals(thalweg_objects)
set(dependencies OpenMP::OpenMP_CXX ZLIB::ZLIB fmt::fmt ${CMAKE_DL_LIBS})
target_link_libraries(thalweg_objects PRIVATE ${dependencies})
# Without contraction every instruction set rounds alike, and compensated sums stay exact.
# The others only let loops with comparisons or roots be vectorised, and local calls be inlined.
target_compile_options(thalweg_objects PRIVATE
  -ffp-contract=off -fno-trapping-math -fno-math-errno -fno-semantic-interposition)

function(add_thalweg_library name kind)
  add_library(${name} ${kind}
    $<TARGET_OBJECTS:thalweg_objects> $<TARGET_OBJECTS:thalweg_build_identity>)
  target_compile_features(${name} PUBLIC cxx_std_20)
  target_include_directories(${name} PUBLIC "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>")
  target_link_libraries(${name} PRIVATE ${dependencies})
endfunction()

function(add_shared_library name export_list)
  add_thalweg_library(${name} SHARED)
  set(script "${CMAKE_CURRENT_SOURCE_DIR}/${export_list}")
  set_target_properties(${name} PROPERTIES OUTPUT_NAME thalweg LINK_DEPENDS "${script}")
  target_link_options(${name} PRIVATE "LINKER:--version-script=${script}")
endfunction()

# The soname changes after each release in which a public C++ struct has grown, so that a program
# with the old layout is refused by the loader, and does not have its memory overwritten.
add_shared_library(thalweg exports.map)
add_library(thalweg::thalweg ALIAS thalweg)
set_target_properties(thalweg PROPERTIES SOVERSION 0.2)

# The C API has opaque types, and so is also offered under the soname of the first release.
add_shared_library(thalweg_first_soname c_exports.map)
set_target_properties(thalweg_first_soname PROPERTIES SUFFIX .so.0.1)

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
macro(set_up_plugin target file_variable)
  set(${file_variable} "")
  if(TARGET ${target})
    thalweg_use_internals(${target})
    target_sources(${target} PRIVATE $<TARGET_OBJECTS:thalweg_build_identity>)
    list(APPEND thalweg_plugins ${target})
    set(${file_variable} "${CMAKE_SHARED_MODULE_PREFIX}${target}${CMAKE_SHARED_MODULE_SUFFIX}")
  endif()
endmacro()

add_library(thalweg_lapack MODULE)
target_link_libraries(thalweg_lapack PRIVATE LAPACK::LAPACK)

if(THALWEG_HAS_CHOLMOD)
  add_library(thalweg_cholmod MODULE)
  target_include_directories(thalweg_cholmod SYSTEM PRIVATE "${THALWEG_CHOLMOD_INCLUDE_DIR}")
  target_link_libraries(thalweg_cholmod PRIVATE
    "${THALWEG_CHOLMOD_LIBRARY}" OpenMP::OpenMP_CXX ${CMAKE_DL_LIBS})
endif()

if(THALWEG_HAS_MPI)
  add_library(thalweg_mpi MODULE)
  target_link_libraries(thalweg_mpi PRIVATE MPI::MPI_CXX)
endif()

if(THALWEG_HAS_SCOTCH)
  add_library(thalweg_scotch MODULE)
  target_include_directories(thalweg_scotch SYSTEM PRIVATE "${THALWEG_SCOTCH_INCLUDE_DIR}")
  target_link_libraries(thalweg_scotch PRIVATE
    "${THALWEG_PTSCOTCH_LIBRARY}" "${THALWEG_SCOTCH_LIBRARY}" MPI::MPI_CXX)
endif()

if(THALWEG_HAS_CUDA)
  add_library(thalweg_cuda SHARED)
  target_link_options(thalweg_cuda PRIVATE ${keep_own_symbols} LINKER:--exclude-libs=ALL)
  target_link_libraries(thalweg_cuda PRIVATE thalweg_static CUDA::cublas CUDA::cudart fmt::fmt)
  if(THALWEG_NCCL_INCLUDE_DIR)
    target_include_directories(thalweg_cuda SYSTEM PRIVATE "${THALWEG_NCCL_INCLUDE_DIR}")
    target_compile_definitions(thalweg_cuda PRIVATE THALWEG_HAS_NCCL)
  endif()
endif()

set_up_plugin(thalweg_lapack lapack_plugin_file)
set_up_plugin(thalweg_cholmod cholmod_plugin_file)
set_up_plugin(thalweg_mpi mpi_plugin_file)
set_up_plugin(thalweg_scotch scotch_plugin_file)
set_up_plugin(thalweg_cuda cuda_plugin_file)
set(thalweg_plugins ${thalweg_plugins} PARENT_SCOPE)
include("${PROJECT_SOURCE_DIR}/cmake/build_identity.cmake")
set_property(SOURCE options/names.cpp
  PROPERTY COMPILE_DEFINITIONS THALWEG_VERSION="${PROJECT_VERSION}")
add_dependencies(thalweg ${thalweg_plugins})
add_dependencies(thalweg_first_soname ${thalweg_plugins})
if(TARGET thalweg_exposed)
  add_dependencies(thalweg_exposed ${thalweg_plugins})
endif()

# Adds sources to a target, unless this build leaves that target out.
function(thalweg_sources target)
  if(TARGET ${target})
    target_sources(${target} PRIVATE ${ARGN})
  endif()
endfunction()

include("${PROJECT_SOURCE_DIR}/cmake/layers.cmake")
foreach(layer IN LISTS thalweg_layers)
  if(EXISTS "${PROJECT_SOURCE_DIR}/${layer}/CMakeLists.txt" AND
     (THALWEG_BUILD_COMMAND OR NOT layer STREQUAL src/cli))
    add_subdirectory("${PROJECT_SOURCE_DIR}/${layer}" "${PROJECT_BINARY_DIR}/${layer}")
  endif()
endforeach()

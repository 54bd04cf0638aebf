# Settings for the project's own targets. None of them reaches a consumer.
include(GNUInstallDirs)

if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "The build type" FORCE)
  endif()
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  find_program(THALWEG_CCACHE ccache)
  if(THALWEG_CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
    # With paths counted from here, checkouts in other folders share the cache.
    set(launcher env "CCACHE_BASEDIR=${PROJECT_SOURCE_DIR}" "${THALWEG_CCACHE}")
    set(CMAKE_CXX_COMPILER_LAUNCHER ${launcher})
    set(CMAKE_CUDA_COMPILER_LAUNCHER ${launcher})
  endif()
endif()

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lib")
set(CMAKE_ARCHIVE_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lib")

set(thalweg_warnings -Wall -Wextra -Wpedantic -Wshadow -Wnon-virtual-dtor)
if(THALWEG_WARNINGS_AS_ERRORS)
  list(APPEND thalweg_warnings -Werror)
endif()
add_compile_options("$<$<COMPILE_LANGUAGE:CXX>:${thalweg_warnings}>")
set(strictness -Wall -Wextra -Wpedantic $<$<BOOL:${THALWEG_WARNINGS_AS_ERRORS}>:-Werror>)
add_compile_options("$<$<COMPILE_LANGUAGE:C>:${strictness}>"
  "$<$<COMPILE_LANG_AND_ID:Fortran,GNU>:${strictness};-std=f2018>")

if(THALWEG_SANITIZE)
  set(sanitizers -fsanitize=address -fsanitize=undefined -fsanitize=float-cast-overflow
    -fno-sanitize-recover=all)
  add_compile_options("$<$<COMPILE_LANGUAGE:C,CXX,Fortran>:${sanitizers}>"
    $<$<COMPILE_LANGUAGE:CXX>:-D_GLIBCXX_ASSERTIONS>)
  # To pass on an absent optional array, gfortran takes the address of its first item.
  add_compile_options($<$<COMPILE_LANGUAGE:Fortran>:-fno-sanitize=null>)
  # The sanitizer's dlopen finds the plugins by a program's RPATH, but not by its RUNPATH.
  add_link_options(${sanitizers} LINKER:--disable-new-dtags)
endif()

# Lets a target include the headers under src/ and kernels/.
function(thalweg_use_internals target)
  target_include_directories(${target} PRIVATE
    "${PROJECT_SOURCE_DIR}/include" "${PROJECT_SOURCE_DIR}/src" "${PROJECT_SOURCE_DIR}/kernels")
  set_target_properties(${target} PROPERTIES
    THALWEG_USES_INTERNALS ON BUILD_RPATH "${CMAKE_LIBRARY_OUTPUT_DIRECTORY}")
endfunction()

# Looks for CHOLMOD, MPI, PT-Scotch, NCCL, Python and a Fortran compiler, and sets
# THALWEG_HAS_CHOLMOD, THALWEG_HAS_MPI, THALWEG_HAS_SCOTCH and THALWEG_HAS_FORTRAN.
set(THALWEG_CHOLMOD AUTO CACHE STRING "Build the CHOLMOD plugin, which is under the GPL: ON, OFF, or AUTO")
set(THALWEG_MPI AUTO CACHE STRING "Build the MPI plugin: ON, OFF, or AUTO for if MPI is found")
set(THALWEG_SCOTCH AUTO CACHE STRING "Build the PT-Scotch plugin, for repartition: ON, OFF, or AUTO")
set(THALWEG_FORTRAN AUTO CACHE STRING "Build the Fortran module: ON, OFF, or AUTO")

set(THALWEG_HAS_CHOLMOD OFF)
if(THALWEG_CHOLMOD)
  find_path(THALWEG_CHOLMOD_INCLUDE_DIR cholmod.h PATH_SUFFIXES suitesparse)
  find_library(THALWEG_CHOLMOD_LIBRARY cholmod)
  if(THALWEG_CHOLMOD_INCLUDE_DIR AND THALWEG_CHOLMOD_LIBRARY)
    set(THALWEG_HAS_CHOLMOD ON)
  elseif(NOT THALWEG_CHOLMOD STREQUAL AUTO)
    message(FATAL_ERROR "THALWEG_CHOLMOD is on, but CHOLMOD was not found")
  endif()
endif()

set(THALWEG_HAS_MPI OFF)
if(THALWEG_MPI)
  set(MPI_CXX_SKIP_MPICXX ON)
  if(THALWEG_MPI STREQUAL AUTO)
    find_package(MPI 3 QUIET COMPONENTS CXX)
  else()
    find_package(MPI 3 REQUIRED COMPONENTS CXX)
  endif()
  set(THALWEG_HAS_MPI ${MPI_CXX_FOUND})
endif()

set(THALWEG_HAS_SCOTCH OFF)
if(THALWEG_SCOTCH AND THALWEG_HAS_MPI)
  find_path(THALWEG_SCOTCH_INCLUDE_DIR ptscotch.h PATH_SUFFIXES scotch)
  find_library(THALWEG_PTSCOTCH_LIBRARY ptscotch)
  find_library(THALWEG_SCOTCH_LIBRARY scotch)
  if(THALWEG_SCOTCH_INCLUDE_DIR AND THALWEG_PTSCOTCH_LIBRARY AND THALWEG_SCOTCH_LIBRARY)
    # Contexts, which make Scotch deterministic and keep it on one thread, came with version 7.
    file(STRINGS "${THALWEG_SCOTCH_INCLUDE_DIR}/ptscotch.h" scotch_contexts
      REGEX SCOTCH_contextBindDgraph)
    if(scotch_contexts)
      set(THALWEG_HAS_SCOTCH ON)
    endif()
  endif()
endif()
if(THALWEG_SCOTCH AND NOT THALWEG_SCOTCH STREQUAL AUTO AND NOT THALWEG_HAS_SCOTCH)
  message(FATAL_ERROR "THALWEG_SCOTCH needs MPI, and PT-Scotch 7 or newer")
endif()

# With a number of ranks and a program after it, this runs a test on this machine alone. The
# settings are Open MPI's: shared memory only, and no objection to root or to few cores.
set(thalweg_mpirun env OMPI_MCA_btl=self,vader OMPI_MCA_pml=ob1 OMPI_MCA_rmaps_base_oversubscribe=1
  OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_hwloc_base_binding_policy=none
  OMPI_MCA_odls_base_sigkill_timeout=0 OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
  "${MPIEXEC_EXECUTABLE}" ${MPIEXEC_NUMPROC_FLAG})
if(THALWEG_SANITIZE)
  # Open MPI leaks, from libraries that it has unloaded before they could be named as exceptions.
  list(INSERT thalweg_mpirun 1 ASAN_OPTIONS=detect_leaks=0)
endif()

if(THALWEG_PYTHON)
  find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
endif()
# This lets a Python program after it find the package in the build folder.
set(thalweg_python env "PYTHONPATH=${PROJECT_BINARY_DIR}/python" PYTHONDONTWRITEBYTECODE=1)

# Only the header is needed: the library is looked for when ranks meet on GPUs.
if(THALWEG_HAS_MPI AND THALWEG_HAS_CUDA)
  find_path(THALWEG_NCCL_INCLUDE_DIR nccl.h HINTS ${CUDAToolkit_INCLUDE_DIRS})
endif()

set(THALWEG_HAS_FORTRAN OFF)
if(THALWEG_FORTRAN)
  include(CheckLanguage)
  # One that was missing may have been installed since.
  if(NOT CMAKE_Fortran_COMPILER)
    unset(CMAKE_Fortran_COMPILER CACHE)
  endif()
  check_language(Fortran)
  if(CMAKE_Fortran_COMPILER OR NOT THALWEG_FORTRAN STREQUAL AUTO)
    enable_language(Fortran)
    set(THALWEG_HAS_FORTRAN ON)
  endif()
endif()

# Looks for MPI, NCCL, Python and a Fortran compiler, and sets THALWEG_HAS_MPI and THALWEG_HAS_FORTRAN.
set(THALWEG_MPI AUTO CACHE STRING "Build the MPI plugin: ON, OFF, or AUTO for if MPI is found")
set(THALWEG_FORTRAN AUTO CACHE STRING "Build the Fortran module: ON, OFF, or AUTO")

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

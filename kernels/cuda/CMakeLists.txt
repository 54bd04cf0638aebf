thalweg_sources(thalweg_cuda
  backend.cu
  batch_fit.cu
  batch_solve.cu
  blas.cpp
  buffer.cpp
  check.cpp
  csr_tools.cu
  cusolver.cpp
  dense_algebra.cu
  dense_operator.cu
  nccl_comm.cpp
  pinned_upload.cpp
  pipeline.cpp
  placement.cpp
  root_selection.cu
  row_operators.cu
  sell_setup.cu
  sell_spmv.cu
  sparse_algebra.cu
  sparse_operator.cu
  spgemm.cu
  staged_comm.cpp
  work_queue.cpp)

# Without fused multiply-adds the set-up rounds as the CPU's does, and so breaks ties alike.
if(TARGET thalweg_cuda)
  set_source_files_properties(sparse_algebra.cu TARGET_DIRECTORY thalweg_cuda
    PROPERTIES COMPILE_OPTIONS --fmad=false)
endif()

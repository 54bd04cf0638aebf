thalweg_sources(thalweg_objects
  batch_factorize.cpp
  batch_fit.cpp
  batch_solve.cpp
  cache_blocked_csr.cpp
  dense_algebra.cpp
  dense_operator.cpp
  dense_rows.cpp
  galerkin_product.cpp
  hybrid_layout.cpp
  hybrid_packing.cpp
  hybrid_schedule.cpp
  hybrid_spmv.cpp
  outlier_entries.cpp
  reordering.cpp
  sell_layout.cpp
  sell_spmv.cpp
  sparse_algebra.cpp
  sparse_operator.cpp
  sparse_residual.cpp
  sparse_rows.cpp
  spmm.cpp
  step_work.cpp)

# Their loops gather a few items each, and are slower as vectors.
set_source_files_properties(outlier_entries.cpp sparse_algebra.cpp sparse_rows.cpp
  TARGET_DIRECTORY thalweg_objects PROPERTIES COMPILE_OPTIONS -O2)

# Their SIMD packs pass only between functions that are inlined into one. Their loops are vectors
# already, and -O3 would take minutes over them.
set_source_files_properties(batch_factorize.cpp batch_solve.cpp TARGET_DIRECTORY thalweg_objects
  PROPERTIES COMPILE_OPTIONS "-Wno-psabi;-O2;-fpeel-loops")

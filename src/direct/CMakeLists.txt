thalweg_sources(thalweg_objects
  band_cholesky.cpp
  fill_estimate.cpp
  lapack.cpp
  sparse_cholesky.cpp)
thalweg_sources(thalweg_lapack lapack_plugin.cpp)
thalweg_sources(thalweg_cholmod cholmod_plugin.cpp)

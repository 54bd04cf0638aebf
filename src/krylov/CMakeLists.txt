thalweg_sources(thalweg_objects
  cg_spectrum.cpp
  design.cpp
  lanczos.cpp
  lsmr.cpp
  tridiagonal.cpp)

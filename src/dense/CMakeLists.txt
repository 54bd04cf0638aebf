thalweg_sources(thalweg_objects
  dense_least_squares.cpp
  householder.cpp
  minimum_norm.cpp
  modified_solve.cpp
  narrow_qr.cpp
  triangular.cpp)

thalweg_sources(thalweg_objects
  loaded_matrix.cpp
  rectangular_matrix.cpp
  space.cpp)

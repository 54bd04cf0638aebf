thalweg_sources(thalweg_objects
  column_halo.cpp
  host_items.cpp
  loaded_matrix.cpp
  rectangular_matrix.cpp
  space.cpp)

thalweg_sources(thalweg_objects
  elasticity.cpp
  generate.cpp
  graph.cpp
  grid.cpp)

thalweg_sources(thalweg_objects
  derivatives.cpp
  functions.cpp
  graph.cpp
  parser.cpp
  program.cpp
  row_faults.cpp)

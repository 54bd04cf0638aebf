thalweg_sources(thalweg_objects
  global_rows.cpp
  new_order.cpp
  node_graph.cpp
  nodes.cpp
  permutation.cpp
  scotch_loader.cpp)
thalweg_sources(thalweg_scotch scotch_plugin.cpp)

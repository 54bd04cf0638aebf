thalweg_sources(thalweg_objects
  scotch_loader.cpp)
thalweg_sources(thalweg_scotch scotch_plugin.cpp)

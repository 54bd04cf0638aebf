thalweg_sources(thalweg_objects split_rows.cpp)
thalweg_sources(thalweg_mpi mpi_plugin.cpp)

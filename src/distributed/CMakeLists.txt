thalweg_sources(thalweg_objects index_map.cpp partition.cpp split_rows.cpp)
thalweg_sources(thalweg_mpi mpi_plugin.cpp)

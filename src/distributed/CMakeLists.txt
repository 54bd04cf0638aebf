thalweg_sources(thalweg_objects
  couplings.cpp
  distributed_algebra.cpp
  distributed_csr.cpp
  gathered_rows.cpp
  index_map.cpp
  overlap.cpp
  partition.cpp
  remote_rows.cpp
  split_rows.cpp)
thalweg_sources(thalweg_mpi mpi_plugin.cpp)
add_subdirectory(repartition)

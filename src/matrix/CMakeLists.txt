thalweg_sources(thalweg_objects
  host_csr.cpp
  intake.cpp
  row_share.cpp
  sorted_rows.cpp
  symmetry.cpp
  validate.cpp)

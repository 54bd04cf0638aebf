thalweg_sources(thalweg_objects
  csr_matrix.cpp
  intake.cpp
  row_share.cpp
  screening.cpp
  sorted_rows.cpp
  symmetry.cpp
  validate.cpp)

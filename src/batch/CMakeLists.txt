thalweg_sources(thalweg_objects
  batch_result.cpp
  member_pattern.cpp
  multi_rhs_solve.cpp)

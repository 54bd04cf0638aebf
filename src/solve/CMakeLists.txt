thalweg_sources(thalweg_objects
  automatic_selection.cpp
  cpu_engine.cpp
  general_solve.cpp
  preconditioner_selector.cpp)
thalweg_sources(thalweg_cuda cuda_engine.cu)

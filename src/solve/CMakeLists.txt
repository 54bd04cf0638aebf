thalweg_sources(thalweg_objects
  automatic_selection.cpp
  cpu_executor.cpp
  general_solve.cpp
  iterative_refinement.cpp
  preconditioner_selector.cpp
  verified_solve.cpp
  workspace.cpp)
thalweg_sources(thalweg_cuda cuda_executor.cu)

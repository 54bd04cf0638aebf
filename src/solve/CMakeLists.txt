thalweg_sources(thalweg_objects
  accuracy_tests.cpp
  automatic_selection.cpp
  cpu_executor.cpp
  general_solve.cpp
  iterative_refinement.cpp
  preconditioner_selector.cpp
  solve_termination.cpp
  solve_verdict.cpp
  structure/components.cpp
  structure/constraints.cpp
  structure/graph_analysis.cpp
  structure/loaded_system.cpp
  structure/null_space.cpp
  structure/system_structure.cpp
  verified_solve.cpp
  workspace.cpp)
thalweg_sources(thalweg_cuda cuda_executor.cu)

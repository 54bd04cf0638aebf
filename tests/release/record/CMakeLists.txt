# This is no test. scripts/compare-release compiles the same files against two builds.
add_executable(record_results EXCLUDE_FROM_ALL
  batch_cases.cpp
  fit_cases.cpp
  hard_solve_cases.cpp
  lstsq_cases.cpp
  main.cpp
  minimize_cases.cpp
  problems.cpp
  rank_cases.cpp
  recorder.cpp
  refusal_cases.cpp
  solve_cases.cpp
  solver_cases.cpp)
target_compile_options(record_results PRIVATE -O0 -ffp-contract=off)
target_link_libraries(record_results PRIVATE thalweg::thalweg)
if(THALWEG_HAS_MPI)
  target_compile_definitions(record_results PRIVATE THALWEG_RECORD_RANKS)
  target_link_libraries(record_results PRIVATE MPI::MPI_CXX)
endif()

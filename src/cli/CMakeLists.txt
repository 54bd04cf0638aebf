add_executable(thalweg_command
  arguments.cpp
  attended_run.cpp
  batch_outputs.cpp
  commands.cpp
  console.cpp
  formula_commands.cpp
  inputs.cpp
  json.cpp
  lstsq_command.cpp
  main.cpp
  mpi_command.cpp
  outputs.cpp
  pace.cpp
  report/chart.cpp
  report/contours.cpp
  report/figures.cpp
  report/fitted_model.cpp
  report/html.cpp
  report/report.cpp
  report/surfaces.cpp
  signals.cpp
  solve_command.cpp
  spectrum_report.cpp
  stack_command.cpp
  summary.cpp
  sweep_arguments.cpp
  sweep_command.cpp
  sweep_outputs.cpp
  text_table.cpp
  values.cpp)
# The sanitizers need their own operator new.
if(NOT THALWEG_SANITIZE)
  target_sources(thalweg_command PRIVATE allocation.cpp)
endif()
set_target_properties(thalweg_command PROPERTIES OUTPUT_NAME thalweg)
thalweg_use_internals(thalweg_command)
target_link_libraries(thalweg_command PRIVATE
  thalweg_static CLI11::CLI11 fmt::fmt nlohmann_json::nlohmann_json)
add_dependencies(thalweg_command ${thalweg_plugins})
# Optimising these header-only libraries takes long and gains nothing.
set_source_files_properties(arguments.cpp json.cpp PROPERTIES COMPILE_OPTIONS -O0)

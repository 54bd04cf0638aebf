thalweg_sources(thalweg_objects
  bounds.cpp
  names.cpp
  option_table.cpp
  resolve_preconditioner.cpp
  resolve_step_rule.cpp
  resolved_options.cpp
  result_fields.cpp)

thalweg_sources(thalweg_objects
  bounds.cpp
  names.cpp
  resolve_preconditioner.cpp
  resolve_step_rule.cpp
  resolved_options.cpp)

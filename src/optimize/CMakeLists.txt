thalweg_sources(thalweg_objects
  descent.cpp
  iterates.cpp
  line_search/fixed_step.cpp
  line_search/line.cpp
  line_search/sampled_line.cpp
  line_search/searches.cpp
  line_search/step_chooser.cpp
  line_search/stochastic_pass.cpp
  minimum_check.cpp
  objectives/difference_step.cpp
  objectives/differences.cpp
  objectives/problem.cpp
  objectives/proximal.cpp
  objectives/step_ladder.cpp
  probes/acceptance.cpp
  probes/examination.cpp
  probes/flat_places.cpp
  probes/local_model.cpp
  probes/neighbourhood.cpp
  probes/random_probes.cpp
  probes/value_probes.cpp
  stepper.cpp
  stopping.cpp
  variable_scales.cpp)

# A new direction needs no line here.
file(GLOB directions CONFIGURE_DEPENDS directions/*.cpp)
thalweg_sources(thalweg_objects ${directions})

thalweg_sources(thalweg_objects
  descent.cpp
  line_search/fixed_step.cpp
  line_search/line.cpp
  line_search/sampled_line.cpp
  line_search/searches.cpp
  line_search/step_chooser.cpp
  line_search/stochastic_pass.cpp
  objectives/difference_step.cpp
  objectives/differences.cpp
  objectives/problem.cpp
  stepper.cpp
  stopping.cpp)

# A new direction needs no line here.
file(GLOB directions CONFIGURE_DEPENDS directions/*.cpp)
thalweg_sources(thalweg_objects ${directions})

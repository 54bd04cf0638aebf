thalweg_sources(thalweg_objects
  assessment.cpp
  continuation.cpp
  monitor.cpp
  order.cpp
  rate_estimate.cpp
  termination.cpp
  theory.cpp)

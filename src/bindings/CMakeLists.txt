thalweg_sources(thalweg_objects
  c/handles.cpp
  c/linear.cpp
  c/matrices.cpp
  c/nonlinear.cpp)

if(THALWEG_HAS_FORTRAN)
  add_subdirectory(fortran)
endif()
if(THALWEG_PYTHON)
  add_subdirectory(python)
endif()

add_library(thalweg_fortran STATIC thalweg_c.f90 thalweg.f90)
add_library(thalweg::fortran ALIAS thalweg_fortran)
set_target_properties(thalweg_fortran PROPERTIES EXPORT_NAME fortran POSITION_INDEPENDENT_CODE ON
  Fortran_MODULE_DIRECTORY "${PROJECT_BINARY_DIR}/fortran")
target_include_directories(thalweg_fortran PUBLIC "$<BUILD_INTERFACE:${PROJECT_BINARY_DIR}/fortran>")
target_link_libraries(thalweg_fortran PUBLIC thalweg)

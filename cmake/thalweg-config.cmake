# Gives thalweg::thalweg, thalweg::fortran if it was built, and with the component "static"
# thalweg::static, which needs the libraries that the shared one hides.
include("${CMAKE_CURRENT_LIST_DIR}/thalweg_targets.cmake")

if("static" IN_LIST thalweg_FIND_COMPONENTS)
  include(CMakeFindDependencyMacro)
  find_dependency(OpenMP COMPONENTS CXX)
  find_dependency(ZLIB)
  find_dependency(fmt)
  include("${CMAKE_CURRENT_LIST_DIR}/thalweg_static_targets.cmake")
endif()

foreach(thalweg_component IN LISTS thalweg_FIND_COMPONENTS)
  if(thalweg_FIND_REQUIRED_${thalweg_component} AND NOT TARGET thalweg::${thalweg_component})
    set(thalweg_FOUND OFF)
    set(thalweg_NOT_FOUND_MESSAGE "This Thalweg has no component ${thalweg_component}.")
  endif()
endforeach()

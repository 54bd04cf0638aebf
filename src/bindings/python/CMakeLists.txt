execute_process(COMMAND "${Python_EXECUTABLE}" -m nanobind --cmake_dir
  OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

# The project's warnings are not for nanobind's own sources.
set_property(DIRECTORY PROPERTY COMPILE_OPTIONS "")
nanobind_add_module(thalweg_python NB_SUPPRESS_WARNINGS arrays.cpp calls.cpp module.cpp rows.cpp)
set_target_properties(thalweg_python PROPERTIES
  OUTPUT_NAME _native LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/python/thalweg")
thalweg_use_internals(thalweg_python)
target_compile_options(thalweg_python PRIVATE ${thalweg_warnings})
target_link_libraries(thalweg_python PRIVATE thalweg_static)
target_link_options(thalweg_python PRIVATE LINKER:--exclude-libs=ALL)
add_dependencies(thalweg_python ${thalweg_plugins})

# The type thalweg.Options is generated from the table of options.
add_executable(thalweg_write_keywords write_keywords.cpp)
set_target_properties(thalweg_write_keywords PROPERTIES
  RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
thalweg_use_internals(thalweg_write_keywords)
target_compile_options(thalweg_write_keywords PRIVATE ${thalweg_warnings})
set(package "${PROJECT_BINARY_DIR}/python/thalweg")
file(MAKE_DIRECTORY "${package}")
add_custom_command(OUTPUT "${package}/_keywords.py"
  COMMAND thalweg_write_keywords > "${package}/_keywords.py"
  DEPENDS thalweg_write_keywords VERBATIM)
add_custom_target(thalweg_python_keywords DEPENDS "${package}/_keywords.py")
add_dependencies(thalweg_python thalweg_python_keywords)

if(SKBUILD)
  install(FILES "${package}/_keywords.py" DESTINATION thalweg)
  set_target_properties(${thalweg_plugins} PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
  install(TARGETS thalweg_python ${thalweg_plugins} LIBRARY DESTINATION thalweg)
else()
  # With these links, the build folder holds the whole package, and mypy checks it there.
  file(GLOB sources CONFIGURE_DEPENDS thalweg/*.py thalweg/*.pyi thalweg/py.typed)
  foreach(source IN LISTS sources)
    cmake_path(GET source FILENAME name)
    file(CREATE_LINK "${source}" "${package}/${name}" SYMBOLIC)
  endforeach()
endif()

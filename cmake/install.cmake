# `cmake --install`: the library, its plugins, its headers, the command and the package config.
include(CMakePackageConfigHelpers)

set(package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/thalweg")
file(RELATIVE_PATH bin_to_lib "${CMAKE_INSTALL_FULL_BINDIR}" "${CMAKE_INSTALL_FULL_LIBDIR}")
set_target_properties(thalweg_command PROPERTIES INSTALL_RPATH "$ORIGIN/${bin_to_lib}")

install(TARGETS thalweg EXPORT thalweg_targets INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
install(TARGETS thalweg_command)
set_target_properties(thalweg_lapack PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS thalweg_lapack LIBRARY DESTINATION "${CMAKE_INSTALL_LIBDIR}")
if(THALWEG_HAS_CUDA)
  set_target_properties(thalweg_cuda PROPERTIES
    INSTALL_RPATH "$ORIGIN" INSTALL_RPATH_USE_LINK_PATH ON)
  install(TARGETS thalweg_cuda)
endif()
install(DIRECTORY "${PROJECT_SOURCE_DIR}/include/thalweg" TYPE INCLUDE)
install(FILES "${PROJECT_SOURCE_DIR}/LICENSE" TYPE DOC)

# The shared library's dependencies are all private, so the exported target is the whole config.
install(EXPORT thalweg_targets NAMESPACE thalweg:: FILE thalweg-config.cmake
  DESTINATION "${package_dir}")
write_basic_package_version_file("${PROJECT_BINARY_DIR}/thalweg-config-version.cmake"
  COMPATIBILITY AnyNewerVersion)
install(FILES "${PROJECT_BINARY_DIR}/thalweg-config-version.cmake" DESTINATION "${package_dir}")

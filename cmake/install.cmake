# `cmake --install` and CPack: the libraries, the plugins, the headers, the command, and the files
# by which CMake and pkg-config find them.
include(CMakePackageConfigHelpers)

set(package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/thalweg")
install(TARGETS thalweg EXPORT thalweg_targets INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
install(TARGETS thalweg_static EXPORT thalweg_static_targets
  INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
set_target_properties(${thalweg_plugins} PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
set(permissive_plugins ${thalweg_plugins})
list(REMOVE_ITEM permissive_plugins thalweg_cholmod)
install(TARGETS thalweg_first_soname ${permissive_plugins} LIBRARY DESTINATION "${CMAKE_INSTALL_LIBDIR}")
# This plugin links code that is under the GPL, and so gets a package of its own.
if(THALWEG_HAS_CHOLMOD)
  install(TARGETS thalweg_cholmod LIBRARY DESTINATION "${CMAKE_INSTALL_LIBDIR}" COMPONENT cholmod)
  install(FILES "${PROJECT_SOURCE_DIR}/src/direct/cholmod_notice.txt"
    DESTINATION "${CMAKE_INSTALL_DATAROOTDIR}/doc/thalweg-cholmod" RENAME copyright COMPONENT cholmod)
endif()
install(DIRECTORY "${PROJECT_SOURCE_DIR}/include/thalweg" TYPE INCLUDE)
install(FILES "${PROJECT_SOURCE_DIR}/LICENSE" TYPE DOC)

if(THALWEG_BUILD_COMMAND)
  file(RELATIVE_PATH bin_to_lib "${CMAKE_INSTALL_FULL_BINDIR}" "${CMAKE_INSTALL_FULL_LIBDIR}")
  set_target_properties(thalweg_command PROPERTIES INSTALL_RPATH "$ORIGIN/${bin_to_lib}")
  install(TARGETS thalweg_command)
endif()

# A compiled module serves one compiler, so its source goes along for the others.
install(DIRECTORY "${PROJECT_SOURCE_DIR}/src/bindings/fortran"
  DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}/thalweg" PATTERN CMakeLists.txt EXCLUDE)
if(THALWEG_HAS_FORTRAN)
  install(TARGETS thalweg_fortran EXPORT thalweg_targets
    INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}/thalweg/fortran")
  install(DIRECTORY "${PROJECT_BINARY_DIR}/fortran" DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}/thalweg")
endif()

install(EXPORT thalweg_targets NAMESPACE thalweg:: DESTINATION "${package_dir}")
install(EXPORT thalweg_static_targets NAMESPACE thalweg:: DESTINATION "${package_dir}")
write_basic_package_version_file("${PROJECT_BINARY_DIR}/thalweg-config-version.cmake"
  COMPATIBILITY AnyNewerVersion)
install(FILES "${PROJECT_SOURCE_DIR}/cmake/thalweg-config.cmake"
  "${PROJECT_BINARY_DIR}/thalweg-config-version.cmake" DESTINATION "${package_dir}")

file(RELATIVE_PATH pc_to_include "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig"
  "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
configure_file("${PROJECT_SOURCE_DIR}/cmake/thalweg.pc.in" thalweg.pc @ONLY)
install(FILES "${PROJECT_BINARY_DIR}/thalweg.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR TGZ DEB)
  set(CPACK_STRIP_FILES ON)
  set(CPACK_PACKAGE_CONTACT "The Thalweg project")
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  # Named by hand, since the optional plugins must not make their libraries needed.
  set(CPACK_DEBIAN_PACKAGE_DEPENDS
    "libc6, libstdc++6, libgomp1, zlib1g, libfmt${fmt_VERSION_MAJOR}, liblapack3 | liblapack.so.3")
  set(CPACK_DEBIAN_UNSPECIFIED_PACKAGE_SUGGESTS "thalweg-cholmod, openmpi-bin, libptscotch-7.0")
  set(CPACK_DEB_COMPONENT_INSTALL ON)
  set(CPACK_DEBIAN_UNSPECIFIED_PACKAGE_NAME thalweg)
  set(CPACK_DEBIAN_CHOLMOD_PACKAGE_DEPENDS "thalweg (= ${PROJECT_VERSION})")
  set(CPACK_DEBIAN_CHOLMOD_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_CHOLMOD_DESCRIPTION "The CHOLMOD plugin, which is under the GPL")
  # The two archives unpack into the same folder.
  set(CPACK_ARCHIVE_COMPONENT_INSTALL ON)
  set(CPACK_COMPONENT_INCLUDE_TOPLEVEL_DIRECTORY ON)
  set(CPACK_ARCHIVE_UNSPECIFIED_FILE_NAME "thalweg-${PROJECT_VERSION}-${CMAKE_SYSTEM_NAME}")
  set(CPACK_ARCHIVE_CHOLMOD_FILE_NAME "thalweg-cholmod-${PROJECT_VERSION}-${CMAKE_SYSTEM_NAME}")
  set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
  include(CPack)
endif()

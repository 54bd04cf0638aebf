# The target thalweg_build_identity: one generated source file with the constants that
# src/base/plugin.hpp declares. The library and each plugin link a copy. When a source of the
# library changes, the hash is computed again, and only this one file is recompiled for it.
file(GLOB_RECURSE hashed_files CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}"
  "${PROJECT_SOURCE_DIR}/include/*.hpp"
  "${PROJECT_SOURCE_DIR}/kernels/*.[ch]pp" "${PROJECT_SOURCE_DIR}/kernels/*.cu"
  "${PROJECT_SOURCE_DIR}/kernels/*.cuh"
  "${PROJECT_SOURCE_DIR}/src/*.[ch]pp" "${PROJECT_SOURCE_DIR}/src/*.cu")
list(FILTER hashed_files EXCLUDE REGEX "^src/(bindings|cli)/")

string(TOUPPER "${CMAKE_BUILD_TYPE}" build_type)
string(SHA256 toolchain_hash "${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION} \
${CMAKE_CXX_STANDARD} ${CMAKE_CXX_FLAGS} ${CMAKE_CXX_FLAGS_${build_type}} ${THALWEG_SANITIZE} \
${CMAKE_CUDA_COMPILER_VERSION} ${CMAKE_CUDA_FLAGS}")

# The script is rewritten only if its text changes, as it does when a file is added or removed.
set(identity_source "${CMAKE_CURRENT_BINARY_DIR}/build_identity.cpp")
set(identity_script "${CMAKE_CURRENT_BINARY_DIR}/write_build_identity.cmake")
file(CONFIGURE OUTPUT "${identity_script}" @ONLY CONTENT [=[
set(hashes "@toolchain_hash@")
foreach(name IN ITEMS @hashed_files@)
  file(SHA256 "@PROJECT_SOURCE_DIR@/${name}" hash)
  string(APPEND hashes " ${name} ${hash}")
endforeach()
string(SHA256 hash "${hashes}")
string(SUBSTRING "${hash}" 0 16 hash)
file(WRITE "@identity_source@" "#include \"base/plugin.hpp\"

namespace thalweg::detail {

const char build_hash[] = \"${hash}\";
const char lapack_plugin_file[] = \"@lapack_plugin_file@\";
const char mpi_plugin_file[] = \"@mpi_plugin_file@\";
const char cuda_plugin_file[] = \"@cuda_plugin_file@\";
const char scotch_plugin_file[] = \"@scotch_plugin_file@\";
const char cholmod_plugin_file[] = \"@cholmod_plugin_file@\";

}  // namespace thalweg::detail
")
]=])

list(TRANSFORM hashed_files PREPEND "${PROJECT_SOURCE_DIR}/")
add_custom_command(OUTPUT "${identity_source}"
  COMMAND "${CMAKE_COMMAND}" -P "${identity_script}"
  DEPENDS "${identity_script}" ${hashed_files}
  COMMENT "Hashing the library's sources" VERBATIM)
add_library(thalweg_build_identity OBJECT "${identity_source}")
set_target_properties(thalweg_build_identity PROPERTIES POSITION_INDEPENDENT_CODE ON)
thalweg_use_internals(thalweg_build_identity)

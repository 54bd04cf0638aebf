# Installs the build in BUILD_DIR, moves the result, and uses both the command and the library.
set(work "${BUILD_DIR}/install-check")
file(REMOVE_RECURSE "${work}")

function(run)
  execute_process(COMMAND ${ARGN} COMMAND_ERROR_IS_FATAL ANY)
endfunction()

run("${CMAKE_COMMAND}" --install "${BUILD_DIR}" --prefix "${work}/staged")
file(RENAME "${work}/staged" "${work}/prefix")
run("${work}/prefix/bin/thalweg" generate poisson2d:10 -o "${work}/a.mtx")
run("${CMAKE_COMMAND}" -S "${CMAKE_CURRENT_LIST_DIR}" -B "${work}/consumer" -G "${GENERATOR}"
  "-DCMAKE_PREFIX_PATH=${work}/prefix")
run("${CMAKE_COMMAND}" --build "${work}/consumer")
run("${work}/consumer/first_solve" "${work}/a.mtx")
run("${work}/consumer/static_fit")
run("${work}/consumer/by_pkg_config")
if(FORTRAN)
  run("${work}/consumer/from_fortran")
endif()

file(GLOB_RECURSE library "${work}/prefix/libthalweg.so")
execute_process(COMMAND "${NM}" --dynamic --defined-only --demangle ${library}
  OUTPUT_VARIABLE exported COMMAND_ERROR_IS_FATAL ANY)
string(REGEX REPLACE "[0-9a-f]+ . ((typeinfo|typeinfo name|vtable) for )?thalweg(::|_)" "+" marked
  "\n${exported}")
if(marked MATCHES "\n([^+\n][^\n]*|\\+detail::[^\n]*)" OR NOT marked MATCHES "\\+solve\\(")
  message(FATAL_ERROR "The library must export the API and nothing else: ${CMAKE_MATCH_1}")
endif()

if(GPUSIM)
  run(${GPUSIM} "${work}/prefix/bin/thalweg" solve "${work}/a.mtx" --device cuda)
endif()

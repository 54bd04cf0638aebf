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
if(GPUSIM)
  run(${GPUSIM} "${work}/prefix/bin/thalweg" solve "${work}/a.mtx" --device cuda)
endif()

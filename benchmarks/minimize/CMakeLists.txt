find_package(Ceres 2.1 REQUIRED)
find_library(THALWEG_LIBLBFGS lbfgs REQUIRED)

add_executable(lbfgs_race peers.cpp race.cpp tasks.cpp)
thalweg_use_internals(lbfgs_race)
target_link_libraries(lbfgs_race PRIVATE
  thalweg fmt::fmt OpenMP::OpenMP_CXX Ceres::ceres "${THALWEG_LIBLBFGS}")

add_executable(fit_race fit_race.cpp)
thalweg_use_internals(fit_race)
target_link_libraries(fit_race PRIVATE thalweg fmt::fmt Ceres::ceres)

add_executable(batch_fit_race batch_fit_race.cpp tiny_solver_peer.cpp)
thalweg_use_internals(batch_fit_race)
target_link_libraries(batch_fit_race PRIVATE thalweg fmt::fmt OpenMP::OpenMP_CXX Ceres::ceres)
# TinySolver is all in headers, and so gets this machine's whole instruction set.
set_source_files_properties(tiny_solver_peer.cpp PROPERTIES
  COMPILE_OPTIONS "-march=native;-fvisibility=hidden;$<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>")

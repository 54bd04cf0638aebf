add_executable(gpu_race ../problem.cpp plain_cg.cpp race.cpp)
thalweg_use_internals(gpu_race)
target_include_directories(gpu_race PRIVATE .. "${PROJECT_SOURCE_DIR}/tests")
target_link_libraries(gpu_race PRIVATE
  thalweg_exposed thalweg_cuda CUDA::cublas CUDA::cudart CUDA::cusparse fmt::fmt)
add_test(NAME GpuRaceContendersAgree
  COMMAND ${thalweg_gpusim} --unless-gpu $<TARGET_FILE:gpu_race> poisson3d:6 elasticity3d:2)

file(GLOB rank_tests CONFIGURE_DEPENDS *_test.cpp)
add_executable(thalweg_mpi_tests main.cpp ${rank_tests})
set_up_tests(thalweg_mpi_tests)
set_target_properties(thalweg_mpi_tests PROPERTIES ENABLE_EXPORTS ON)
target_link_libraries(thalweg_mpi_tests PRIVATE MPI::MPI_CXX ${CMAKE_DL_LIBS})

# The arguments after `ranks` go before the program.
function(add_rank_tests name ranks)
  add_test(NAME ${name} COMMAND ${thalweg_mpirun} ${ranks} ${ARGN} $<TARGET_FILE:thalweg_mpi_tests>)
  set_tests_properties(${name} PROPERTIES PROCESSORS ${ranks} TIMEOUT 300)
endfunction()

foreach(ranks 1 2 3 4)
  add_rank_tests(OverRanks.Cpu${ranks} ${ranks})
endforeach()
foreach(ranks 8 16)
  add_rank_tests(OverRanks.Multigrid${ranks} ${ranks} env GTEST_FILTER=Multigrid*:Hierarchy*)
endforeach()
add_rank_tests(OverRanks.Scaling64 64 env GTEST_FILTER=Scaling*)

if(THALWEG_HAS_SCOTCH)
  set_property(SOURCE repartition_test.cpp repartition_nodes_test.cpp
    PROPERTY COMPILE_DEFINITIONS THALWEG_HAS_SCOTCH)
endif()
# The library is loaded from a folder in which the plugin is an empty file. The sanitizers' run path
# would come before that folder.
if(THALWEG_HAS_SCOTCH AND NOT THALWEG_SANITIZE)
  set(folder "${CMAKE_CURRENT_BINARY_DIR}/without_scotch")
  file(WRITE "${folder}/libthalweg_scotch.so" "")
  file(CREATE_LINK "${CMAKE_LIBRARY_OUTPUT_DIRECTORY}/libthalweg_exposed.so"
    "${folder}/libthalweg_exposed.so" SYMBOLIC)
  add_rank_tests(OverRanks.WithoutScotch2 2
    env THALWEG_TEST_WITHOUT_SCOTCH=1 GTEST_FILTER=Repartition*
    "LD_LIBRARY_PATH=${folder}:${CMAKE_LIBRARY_OUTPUT_DIRECTORY}")
endif()

if(THALWEG_HAS_CUDA)
  # Ranks that share a GPU go through MPI by themselves.
  add_rank_tests(OverRanks.SimulatedMpi3 3 env THALWEG_TEST_GPUS=mpi GPUSIM_DEVICES=2 ${thalweg_gpusim})
  foreach(ranks 2 16)
    add_rank_tests(OverRanks.SimulatedMpiMultigrid${ranks} ${ranks}
      env THALWEG_TEST_GPUS=mpi GTEST_FILTER=Multigrid* ${thalweg_gpusim})
  endforeach()
  if(THALWEG_NCCL_INCLUDE_DIR)
    add_rank_tests(OverRanks.SimulatedNcclMultigrid8 8
      env THALWEG_TEST_GPUS=nccl GPUSIM_DEVICES=8 GTEST_FILTER=Multigrid* ${thalweg_gpusim})
    add_rank_tests(OverRanks.SimulatedNcclOff2 2
      env THALWEG_TEST_GPUS=mpi GPUSIM_DEVICES=2 THALWEG_NCCL=0 GTEST_FILTER=Traffic* ${thalweg_gpusim})
    add_rank_tests(OverRanks.SimulatedNccl4 4 env THALWEG_TEST_GPUS=nccl GPUSIM_DEVICES=4 ${thalweg_gpusim})
  endif()
endif()

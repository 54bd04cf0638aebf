# Each example exits with 0 only if its answer is right, and is run as a test.
foreach(example batched_fits first_fit first_minimize first_solve heat_steps known_answers)
  add_executable(${example} ${example}.cpp)
  target_link_libraries(${example} PRIVATE thalweg::thalweg)
  add_test(NAME Example.${example} COMMAND ${example})
endforeach()

if(THALWEG_HAS_CUDA)
  foreach(example device_fits device_objective device_operator)
    add_executable(${example} ${example}.cu)
    target_link_libraries(${example} PRIVATE thalweg::thalweg)
    add_test(NAME Example.${example}
      COMMAND ${thalweg_gpusim} --unless-gpu $<TARGET_FILE:${example}>)
  endforeach()
endif()

# Each example exits with 0 only if its answer is right, and is run as a test.
foreach(example first_solve heat_steps)
  add_executable(${example} ${example}.cpp)
  target_link_libraries(${example} PRIVATE thalweg::thalweg)
  add_test(NAME Example.${example} COMMAND ${example})
endforeach()

if(THALWEG_HAS_CUDA)
  add_executable(device_operator device_operator.cu)
  target_link_libraries(device_operator PRIVATE thalweg::thalweg)
  add_test(NAME Example.device_operator
    COMMAND ${thalweg_gpusim} --unless-gpu $<TARGET_FILE:device_operator>)
endif()

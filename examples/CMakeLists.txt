# Each example exits with 0 only if its answer is right, and is run as a test.
foreach(example first_solve heat_steps)
  add_executable(${example} ${example}.cpp)
  target_link_libraries(${example} PRIVATE thalweg::thalweg)
  add_test(NAME Example.${example} COMMAND ${example})
endforeach()

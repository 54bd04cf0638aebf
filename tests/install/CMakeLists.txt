# A consumer of the installed package. check.cmake builds it.
cmake_minimum_required(VERSION 3.25)
project(consumer LANGUAGES CXX)

find_package(thalweg 0.1 REQUIRED)
add_executable(first_solve ../../examples/first_solve.cpp)
target_link_libraries(first_solve PRIVATE thalweg::thalweg)

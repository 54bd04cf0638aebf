thalweg_sources(thalweg_objects
  buffer.cpp
  encoding.cpp
  memory.cpp
  simd.cpp
  threads.cpp
  tokens.cpp)

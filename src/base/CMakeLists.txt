thalweg_sources(thalweg_objects
  buffer.cpp
  encoding.cpp
  memory.cpp
  output_file.cpp
  simd.cpp
  threads.cpp
  tokens.cpp)

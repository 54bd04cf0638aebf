# The parsers and what they need, without the solvers, which take long to build.
set(src "${PROJECT_SOURCE_DIR}/src")
file(GLOB parsers CONFIGURE_DEPENDS
  "${src}/base/*.cpp" "${src}/io/*.cpp" "${src}/formula/*.cpp" "${src}/matrix/*.cpp")
# It loads no plugin, and has no build hash to compare with one.
list(FILTER parsers EXCLUDE REGEX "/base/plugin\\.cpp$")
add_executable(thalweg_fuzz main.cpp targets.cpp ${parsers}
  ${src}/api/formula.cpp ${src}/api/matrix.cpp)
thalweg_use_internals(thalweg_fuzz)
target_include_directories(thalweg_fuzz PRIVATE .. "${PROJECT_SOURCE_DIR}/include")
target_compile_definitions(thalweg_fuzz PRIVATE FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION)
target_compile_options(thalweg_fuzz PRIVATE -fsanitize=fuzzer -ffunction-sections)
target_link_options(thalweg_fuzz PRIVATE -fsanitize=fuzzer LINKER:--gc-sections)
target_link_libraries(thalweg_fuzz PRIVATE OpenMP::OpenMP_CXX ZLIB::ZLIB fmt::fmt)

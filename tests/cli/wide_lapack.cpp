// Stands for a LAPACK with 64-bit integers that a program has linked under the usual names.
#include <cstdint>
#include <cstdlib>

extern "C" {

void ilaver_(std::int64_t* major, std::int64_t* minor, std::int64_t* patch) {
  *major = 3;
  *minor = *patch = 0;
}

/// A call with 32-bit integers would crash.
void dpotrf_() { std::abort(); }
}

// What the PETSc contenders share.
#pragma once

#include <petscksp.h>

#include <vector>

namespace race {

/// Throws unless a PETSc call returned 0.
void check(int code);

/// On rank 0, and empty elsewhere.
std::vector<double> gather(Vec vector);

}  // namespace race

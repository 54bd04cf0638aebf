// The rigid-body modes of one unknown of an elastic body.
#pragma once

#include "thalweg/host_device.hpp"

namespace thalweg::detail {

/// Returns the number of translations and rotations in 2 or 3 dimensions.
THALWEG_HOST_DEVICE constexpr int rigid_body_mode_count(int axes) { return axes == 2 ? 3 : 6; }

/// Writes how far each mode moves one component of the node at `position`. Components and modes are
/// numbered alike: the displacements along the axes, and then the rotations.
THALWEG_HOST_DEVICE inline void write_rigid_body_row(const double* position, int axes,
                                                     int component, double* row) {
  for (int mode = 0; mode < rigid_body_mode_count(axes); ++mode) {
    // A turn about one axis moves the next towards the one after. The plane turns about z.
    const int axis = axes == 2 ? 2 : mode % 3;
    const int from = (axis + 1) % 3;
    const int towards = (axis + 2) % 3;
    if (mode >= axes && component == from) {
      row[mode] = -position[towards];
    } else if (mode >= axes && component == towards) {
      row[mode] = position[from];
    } else {
      row[mode] = mode == component ? 1 : 0;
    }
  }
}

}  // namespace thalweg::detail

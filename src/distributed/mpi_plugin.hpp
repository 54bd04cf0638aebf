// MPI is reached through a library of its own, so that a program without it never loads it.
#pragma once

#include <memory>

#include "base/comm.hpp"
#include "base/plugin.hpp"
#include "thalweg/options.hpp"

namespace thalweg::detail {

struct MpiPlugin {
  /// Returns a Comm on a duplicate of the communicator, so that its messages stay apart from the
  /// caller's. Throws InvalidInput if MPI is not running, or if the communicator is null, unknown
  /// or an intercommunicator.
  std::shared_ptr<Comm> (*open)(Communicator);

  /// These initialise and finalise MPI for an MpiWorld. The first returns MPI_COMM_WORLD.
  Communicator (*start)();
  void (*finish)();
};

/// Loads the plugin, once. Throws ResourceError, with the reason, if that fails.
inline const MpiPlugin& mpi_plugin() {
  static const void* const table = load_plugin(mpi_plugin_file, "MPI");
  return *static_cast<const MpiPlugin*>(table);
}

}  // namespace thalweg::detail

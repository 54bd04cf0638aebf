// Handles Ctrl-C, SIGTERM, and the signals by which a failed write would end the program.
#pragma once

namespace thalweg::cli {

/// Makes a closed pipe or a limit on file sizes an error of the write, which can be reported.
void survive_failed_writes();

/// Until this is called there is nothing to save, and SIGINT, SIGTERM or SIGHUP ends the program.
/// From then on the first only asks the run to stop; one more, a second later, ends the program.
void defer_interrupts();

/// Returns whether such a signal has arrived.
bool was_interrupted();

}  // namespace thalweg::cli

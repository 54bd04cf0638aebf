// Prints the outcomes of many runs, to the bit. scripts/compare-release compares two builds by it.
#include <cstdlib>
#include <iostream>

#include "recorder.hpp"

int main(int count, char** arguments) try {
  using namespace thalweg::record;
  const std::string_view mode = count > 1 ? arguments[1] : "";
  if (count > 3 || (mode != "cpu" && mode != "cuda" && mode != "mpi" && mode != "mpi-cuda")) {
    std::cerr << "Usage: record_results cpu|cuda|mpi|mpi-cuda [START OF THE CASES' NAMES]\n";
    return 2;
  }
  // The last bits of what LAPACK gives depend on its threads. It has not been loaded yet.
  setenv("OPENBLAS_NUM_THREADS", "1", 1);
  setting().prefix = count > 2 ? arguments[2] : "";
  if (mode.ends_with("cuda")) {
    setting().device = thalweg::cuda_devices().front().device;
  }
  if (mode.starts_with("mpi")) {
    record_over_ranks();
    return 0;
  }
  record_solves();
  record_hard_solves();
  record_solvers();
  record_batches();
  record_lstsq();
  record_fits();
  record_minima();
  record_refusals();
  return 0;
} catch (const std::exception& error) {
  std::cerr << "record_results: " << error.what() << '\n';
  return 3;
}

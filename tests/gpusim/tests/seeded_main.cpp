// seeded_bugs NAME bug|mended
#include <string_view>

#include "seeded.hpp"

int main(int argc, char** argv) {
  seeded::Programs programs = seeded::kernel_bugs();
  programs.merge(seeded::host_bugs());
  const auto program = programs.find(argc == 3 ? argv[1] : "");
  if (program == programs.end()) {
    return 2;
  }
  program->second(std::string_view(argv[2]) == "bug");
  return cudaDeviceSynchronize() == cudaSuccess && cudaGetLastError() == cudaSuccess ? 0 : 1;
}

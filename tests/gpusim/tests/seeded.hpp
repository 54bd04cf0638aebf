// Small CUDA programs, each with one bug that can be switched off.
#pragma once

#include <cuda_runtime_api.h>

#include <map>
#include <string_view>

namespace seeded {

/// By name. Each is told whether to have its bug.
using Programs = std::map<std::string_view, void (*)(bool bug)>;

Programs kernel_bugs();
Programs host_bugs();

/// Device memory for one scope, zeroed unless that is declined.
class Ints {
public:
  explicit Ints(int count, bool zeroed = true) {
    cudaMalloc(reinterpret_cast<void**>(&data_), count * sizeof(int));
    if (zeroed) {
      cudaMemset(data_, 0, count * sizeof(int));
      cudaDeviceSynchronize();
    }
  }
  Ints(const Ints&) = delete;
  Ints& operator=(const Ints&) = delete;
  ~Ints() { cudaFree(data_); }

  operator int*() const { return data_; }

private:
  int* data_ = nullptr;
};

}  // namespace seeded

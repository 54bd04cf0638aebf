// How a stand-in library reads and writes device memory, with the checks that a kernel gets.
#pragma once

#include <fmt/core.h>

#include <span>

#include "runtime/simulator.hpp"

namespace gpusim {

/// For use while a library call's work runs.
class DeviceAccess {
public:
  explicit DeviceAccess(int device) : device_(device) {}

  template <class T>
  std::span<const T> read(const T* items, std::size_t count) const {
    return locate(const_cast<T*>(items), count, &Memory::note_read);
  }

  template <class T>
  std::span<T> write(T* items, std::size_t count) const {
    return locate(items, count, &Memory::note_write);
  }

  template <class T>
  std::vector<T> gather(const T* items, int count, int stride) const {
    std::vector<T> values(count);
    for (int i = 0; i < count; ++i) {
      values[i] = read(item(items, i, count, stride), 1)[0];
    }
    return values;
  }

  /// y = alpha values + beta y. With a beta of zero, y is not read.
  template <class T>
  void combine(T alpha, const std::vector<T>& values, T beta, T* y, int stride) const {
    const int count = static_cast<int>(values.size());
    for (int i = 0; i < count; ++i) {
      T* const place = item(y, i, count, stride);
      const T kept = beta != 0 ? beta * read(place, 1)[0] : 0;
      write(place, 1)[0] = beta != 0 ? alpha * values[i] + kept : alpha * values[i];
    }
  }

private:
  /// As in BLAS, a negative stride starts at the far end.
  template <class T>
  static T* item(T* items, std::ptrdiff_t i, int count, int stride) {
    return items + (stride < 0 ? i - (count - 1) : i) * stride;
  }

  template <class T>
  std::span<T> locate(T* items, std::size_t count,
                      void (Memory::*note)(Allocation&, std::size_t, std::size_t)) const {
    if (count == 0) {
      return {};
    }
    const auto address = reinterpret_cast<std::uintptr_t>(items);
    if (address % sizeof(T) != 0) {
      throw Fault("misaligned", fmt::format("an array at the address {:#x}", address),
                  cudaErrorMisalignedAddress);
    }
    Memory& memory = simulator().memory;
    Allocation& allocation = memory.resolve(address, count * sizeof(T), device_);
    (memory.*note)(allocation, address - allocation.address, count * sizeof(T));
    return {reinterpret_cast<T*>(allocation.data + (address - allocation.address)), count};
  }

  int device_;
};

/// A scalar argument. One on the host is read at the call, and one on the device as the work runs.
template <class T>
class Scalar {
public:
  Scalar(const T* pointer, bool on_device)
      : pointer_(on_device ? pointer : nullptr), value_(on_device ? T{} : *pointer) {}

  T get(const DeviceAccess& device) const {
    return pointer_ != nullptr ? device.read(pointer_, 1)[0] : value_;
  }

private:
  const T* pointer_;
  T value_;
};

/// What the handles of the libraries have in common.
struct LibraryHandle {
  int device = this_thread().device;
  cudaStream_t stream = nullptr;

  void enqueue(Simulator& simulator, const char* name,
               const std::function<void(const DeviceAccess&)>& work) const {
    if (this_thread().device != device) {
      throw Fault("wrong-device",
                  fmt::format("{} is called with a handle of device {} while {} is current", name,
                              device, this_thread().device));
    }
    simulator.ledger.pass(Failure::launch);
    simulator.scheduler.enqueue(simulator.own_stream(stream),
                                {name, [work, access = DeviceAccess(device)] { work(access); }});
  }
};

}  // namespace gpusim

// Passes vectors to the caller's functions, in the memory that those expect.
#pragma once

#include <array>

#include "space/space.hpp"

namespace thalweg::detail {

/// It stages them on the host if the back end is a GPU and the function is not. Otherwise nothing
/// is copied.
template <class T>
class StagingBuffer {
public:
  StagingBuffer(Space& space, Memory callers) : space_(space), copies_(callers != space.memory()) {}

  /// Returns an input of the function. One call may have two inputs, in slots 0 and 1.
  std::span<const T> in(const Vector& vector, int slot = 0) {
    const std::span<T> items = place(vector, slot);
    if (copies_) {
      space_.download_bytes(vector.data(), items.data(), bytes());
    }
    return items;
  }

  std::span<T> out(Vector& vector) { return place(vector, output_slot); }

  std::span<T> in_and_out(Vector& vector) {
    in(vector, output_slot);
    return out(vector);
  }

  /// Copies an output back. It must follow each call that had one.
  void collect(Vector& vector) {
    space_.check_callers_work();
    if (copies_) {
      space_.upload_bytes(host_[output_slot].data(), vector.data(), bytes());
    }
  }

private:
  static constexpr int output_slot = 2;

  Index bytes() const { return space_.size() * Index{sizeof(T)}; }

  std::span<T> place(const Vector& vector, int slot) {
    if (!copies_) {
      return {vector.data<T>(), static_cast<std::size_t>(space_.size())};
    }
    host_[slot].resize(space_.size());
    return host_[slot];
  }

  Space& space_;
  bool copies_;
  std::array<std::vector<T>, 3> host_;
};

}  // namespace thalweg::detail

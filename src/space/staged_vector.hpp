// Brings a caller's vector to where a back end can work on it.
#pragma once

#include <type_traits>
#include <vector>

#include "common/vector_passes.hpp"

namespace thalweg::detail {

/// A host copy of `size` items of back-end memory.
template <Backend B, class T>
std::vector<T> to_host(B& backend, const T* data, Index size) {
  std::vector<T> copy(size);
  backend.download(data, copy.data(), size);
  return copy;
}

/// From a view to consecutive items of back-end memory.
template <Backend B, class T>
void copy_in(B& backend, VectorView<const T> view, T* target) {
  if (view.memory() == B::memory) {
    backend.map(view.size(), CopyStrided<T>{view.data(), view.stride(), target, 1});
  } else if (view.stride() == 1) {
    backend.upload(view.data(), target, view.size());
  } else {
    std::vector<T> packed(view.size());
    for (Index i = 0; i < view.size(); ++i) {
      packed[i] = view[i];
    }
    backend.upload(packed.data(), target, view.size());
  }
}

/// The other way.
template <Backend B, class T>
void copy_out(B& backend, const T* source, VectorView<T> view) {
  if (view.memory() == B::memory) {
    backend.map(view.size(), CopyStrided<T>{source, 1, view.data(), view.stride()});
  } else if (view.stride() == 1) {
    backend.download(source, view.data(), view.size());
  } else {
    const std::vector<T> packed = to_host(backend, source, view.size());
    for (Index i = 0; i < view.size(); ++i) {
      view[i] = packed[i];
    }
  }
}

/// A view as consecutive items of back-end memory: the caller's own array if it is that already,
/// and otherwise a copy in `storage`, which is kept from one solve to the next.
template <Backend B, class Item>
class StagedVector {
public:
  using T = std::remove_const_t<Item>;
  using Buffer = typename B::template Buffer<T>;

  StagedVector(B& backend, VectorView<Item> view, Buffer& storage)
      : backend_(backend), view_(view), data_(view.data()) {
    if (view.memory() == B::memory && view.stride() == 1) {
      return;
    }
    if (storage.size() != view.size()) {
      storage = backend.template allocate<T>(view.size());
    }
    data_ = storage.data();
    copy_in<B, T>(backend, view, storage.data());
  }

  Item* data() const { return data_; }

  /// Returns a copy's items to the caller's array.
  void write_back() const {
    if (data_ != view_.data()) {
      copy_out(backend_, data_, view_);
    }
  }

private:
  B& backend_;
  VectorView<Item> view_;
  Item* data_;
};

}  // namespace thalweg::detail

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

/// A view as consecutive items of back-end memory: the caller's own array if it is that already,
/// and otherwise a copy in `storage`, which is kept from one solve to the next.
template <Backend B, class Item>
class StagedVector {
public:
  using T = std::remove_const_t<Item>;
  using Buffer = typename B::template Buffer<T>;

  StagedVector(B& backend, VectorView<Item> view, Buffer& storage)
      : backend_(backend), view_(view), data_(view.data()) {
    if (is_local() && view.stride() == 1) {
      return;
    }
    if (storage.size() != view.size()) {
      storage = backend.template allocate<T>(view.size());
    }
    data_ = storage.data();
    if (is_local()) {
      backend.map(view.size(), CopyStrided<T>{view.data(), view.stride(), storage.data(), 1});
    } else if (view.stride() == 1) {
      backend.upload(view.data(), storage.data(), view.size());
    } else {
      std::vector<T> packed(view.size());
      for (Index i = 0; i < view.size(); ++i) {
        packed[i] = view[i];
      }
      backend.upload(packed.data(), storage.data(), view.size());
    }
  }

  Item* data() const { return data_; }

  /// Returns a copy's items to the caller's array.
  void write_back() const {
    if (data_ == view_.data()) {
      return;
    }
    if (is_local()) {
      backend_.map(view_.size(), CopyStrided<T>{data_, 1, view_.data(), view_.stride()});
    } else if (view_.stride() == 1) {
      backend_.download(data_, view_.data(), view_.size());
    } else {
      const std::vector<T> packed = to_host(backend_, data_, view_.size());
      for (Index i = 0; i < view_.size(); ++i) {
        view_[i] = packed[i];
      }
    }
  }

private:
  bool is_local() const { return view_.memory() == B::memory; }

  B& backend_;
  VectorView<Item> view_;
  Item* data_;
};

}  // namespace thalweg::detail

// The checks on the vectors of a batch.
#pragma once

#include <vector>

#include "api/argument_checks.hpp"

namespace thalweg::detail {

/// Throws InvalidInput unless there are `count` vectors of `length` items, or one if they may
/// share.
template <class T>
void check_vectors(VectorView<const T> all, std::string_view name, Index count, Index length,
                   bool may_share) {
  const bool has_each =
      length == 0 ? all.size() == 0 : all.size() % length == 0 && all.size() / length == count;
  if (!has_each && !(may_share && all.size() == length)) {
    throw InvalidInput(fmt::format("{} has {} items, but must have {} for each of {} members{}",
                                   name, all.size(), length, count,
                                   may_share ? ", or that many for all to share" : ""));
  }
  check_vector<T>(all, name, all.size(), Device::cuda());
}

/// Presents a view as contiguous items: in place if its stride is 1, and otherwise as a copy.
template <class Item>
class Consecutive {
public:
  Consecutive(VectorView<Item> view, std::string_view name) : view_(view) {
    if (view.stride() != 1 && view.memory() == Memory::device) {
      throw InvalidInput(fmt::format(
          "{} is strided, but a batch takes only consecutive items of device memory", name));
    }
    copy_.resize(view.stride() != 1 ? view.size() : 0);
    for (Index i = 0; i < std::ssize(copy_); ++i) {
      copy_[i] = view[i];
    }
  }

  Item* data() { return copy_.empty() ? view_.data() : copy_.data(); }

  void write_back() const {
    for (Index i = 0; i < std::ssize(copy_); ++i) {
      view_[i] = copy_[i];
    }
  }

private:
  VectorView<Item> view_;
  std::vector<std::remove_const_t<Item>> copy_;
};

}  // namespace thalweg::detail

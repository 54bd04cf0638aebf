// Non-owning views of the caller's arrays.
#pragma once

#include <concepts>
#include <cstdint>
#include <ranges>
#include <type_traits>

namespace thalweg {

/// The integer type of sizes, indices and counts.
using Index = std::int64_t;

/// The floating-point types that the library computes in.
template <class T>
concept Real = std::same_as<T, float> || std::same_as<T, double>;

/// The memory location of an array: host memory, or CUDA device memory.
enum class Memory { host, device };

/// A view of `size` numbers that lie `stride` elements apart. Any contiguous host container
/// converts to one.
template <class T>
class VectorView {
public:
  // Without the explicit noexcept, GCC 12 crashes on a Quadratic in braces.
  VectorView() noexcept = default;

  VectorView(T* data, Index size, Index stride = 1, Memory memory = Memory::host)
      : data_(data), size_(size), stride_(stride), memory_(memory) {}

  template <std::ranges::contiguous_range Range>
    requires std::convertible_to<decltype(std::ranges::data(std::declval<Range&>())), T*> &&
             (std::is_const_v<T> || std::ranges::borrowed_range<Range>)
  VectorView(Range&& range) : VectorView(std::ranges::data(range), std::ranges::ssize(range)) {}

  /// A writable view converts to a read-only one.
  template <class Writable>
    requires std::same_as<const Writable, T>
  VectorView(VectorView<Writable> other)
      : VectorView(other.data(), other.size(), other.stride(), other.memory()) {}

  T* data() const { return data_; }
  Index size() const { return size_; }
  Index stride() const { return stride_; }
  Memory memory() const { return memory_; }

  /// Returns entry `i`. The view must be of host memory.
  T& operator[](Index i) const { return data_[i * stride_]; }

private:
  T* data_ = nullptr;
  Index size_ = 0;
  Index stride_ = 1;
  Memory memory_ = Memory::host;
};

/// Returns a view of `size` consecutive numbers in CUDA device memory.
template <class T>
VectorView<T> on_device(T* data, Index size) {
  return {data, size, 1, Memory::device};
}

/// An integer type that can index a sparse matrix. Unsigned values are read as signed.
template <class I>
concept SparseIndex = std::integral<I> && (sizeof(I) == 4 || sizeof(I) == 8);

/// A view of consecutive 32- or 64-bit integers. Any contiguous container of them converts to one.
class IndexView {
public:
  IndexView() = default;

  template <SparseIndex I>
  IndexView(const I* data, Index size) : data_(data), size_(size), wide_(sizeof(I) == 8) {}

  template <std::ranges::contiguous_range Range>
    requires SparseIndex<std::ranges::range_value_t<Range>>
  IndexView(const Range& range) : IndexView(std::ranges::data(range), std::ranges::ssize(range)) {}

  const void* data() const { return data_; }
  Index size() const { return size_; }
  /// Whether the integers have 64 bits.
  bool wide() const { return wide_; }

  /// Returns entry `i`. The view must be of memory that the calling code can read.
  constexpr Index operator[](Index i) const {
    return wide_ ? static_cast<const std::int64_t*>(data_)[i]
                 : static_cast<const std::int32_t*>(data_)[i];
  }

private:
  const void* data_ = nullptr;
  Index size_ = 0;
  bool wide_ = false;
};

}  // namespace thalweg

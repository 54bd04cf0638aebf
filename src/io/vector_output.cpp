#include "io/vector_output.hpp"

#include <optional>

#include "io/array_output.hpp"
#include "io/entry_router.hpp"
#include "io/matrix_market.hpp"
#include "io/npy.hpp"

namespace thalweg::detail {
namespace {

/// The most bytes of other ranks that rank 0 holds at once.
constexpr Index window_bytes = Index{1} << 20U;

template <class T>
ArrayFormat format_for(const std::filesystem::path& path, VectorView<const T> vector) {
  if (vector.memory() != Memory::host) {
    throw InvalidInput("writing a file needs a vector in host memory");
  }
  return array_format_for(path);
}

template <class T>
std::string header_of(ArrayFormat format, Index size) {
  if (format == ArrayFormat::npy) {
    return npy_header(size, std::nullopt, sizeof(T));
  }
  return format == ArrayFormat::matrix_market ? market_array_header(size, 1, false) : "";
}

template <class T>
std::string formatted(ArrayFormat format, VectorView<const T> vector, Range items) {
  std::string bytes;
  bytes.reserve(items.size() * sizeof(T));
  for (Index k = items.first; k < items.end; ++k) {
    const T item = vector[k];
    if (format == ArrayFormat::npy) {
      bytes.append(reinterpret_cast<const char*>(&item), sizeof item);
    } else {
      fmt::format_to(std::back_inserter(bytes), "{}\n", static_cast<double>(item));
    }
  }
  return bytes;
}

}  // namespace

template <class T>
void write_vector_file(const std::filesystem::path& path, VectorView<const T> vector) {
  const ArrayFormat format = format_for(path, vector);
  OutputFile file(path);
  file.write(header_of<T>(format, vector.size()));
  constexpr Index block_items = 8192;
  for (Index first = 0; first < vector.size(); first += block_items) {
    file.write(formatted(format, vector, {first, std::min(first + block_items, vector.size())}));
  }
  file.commit();
}

template <class T>
void write_vector_file(const std::filesystem::path& path, VectorView<const T> own, Comm& comm) {
  const ArrayFormat format = format_for(path, own);
  const std::string bytes = formatted(format, own, {0, own.size()});
  const Index size = sum_over_ranks(comm, own.size());
  const Index total_bytes = sum_over_ranks(comm, std::ssize(bytes));
  const Range place = place_among_ranks(comm, std::ssize(bytes));
  std::optional<OutputFile> file;
  if (comm.rank() == 0) {
    file.emplace(path).write(header_of<T>(format, size));
  }
  for (Index window = 0; window < total_bytes; window += window_bytes) {
    const auto own_byte_at = [&](Index offset) {
      return std::as_bytes(std::span(bytes)).begin() +
             std::clamp<Index>(offset - place.first, 0, place.size());
    };
    Comm::AllToAllBuffers buffers(comm.count());
    buffers[0].assign(own_byte_at(window), own_byte_at(window + window_bytes));
    for (const std::vector<std::byte>& arrived : comm.alltoallv(buffers)) {
      if (file && !arrived.empty()) {
        file->write({reinterpret_cast<const char*>(arrived.data()), arrived.size()});
      }
    }
  }
  if (file) {
    file->commit();
  }
}

template void write_vector_file(const std::filesystem::path&, VectorView<const float>);
template void write_vector_file(const std::filesystem::path&, VectorView<const double>);
template void write_vector_file(const std::filesystem::path&, VectorView<const float>, Comm&);
template void write_vector_file(const std::filesystem::path&, VectorView<const double>, Comm&);

}  // namespace thalweg::detail

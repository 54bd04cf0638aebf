#include "api/collective_call.hpp"
#include "distributed/mpi_plugin.hpp"
#include "thalweg/ranks.hpp"

namespace thalweg {

MpiWorld::MpiWorld()
    : communicator_(detail::mpi_plugin().start()),
      collective_(
          std::make_unique<detail::CollectiveCall>(Options{.communicator = communicator_})) {}

MpiWorld::~MpiWorld() {
  // Its duplicate of the communicator must be freed while MPI still runs.
  collective_.reset();
  detail::mpi_plugin().finish();
}

int MpiWorld::rank() const { return collective_->comm()->rank(); }
int MpiWorld::size() const { return collective_->comm()->count(); }
void MpiWorld::run(const std::function<void()>& work) const { collective_->run(work); }

std::vector<double> MpiWorld::gather(std::span<const double> own) const {
  const auto bytes = std::as_bytes(own);
  detail::Comm::AllToAllBuffers buffers(size());
  buffers[0].assign(bytes.begin(), bytes.end());
  std::vector<double> all;
  for (const std::vector<std::byte>& buffer : collective_->comm()->alltoallv(buffers)) {
    const std::size_t first = all.size();
    all.resize(first + buffer.size() / sizeof(double));
    std::ranges::copy(buffer, std::as_writable_bytes(std::span(all).subspan(first)).begin());
  }
  return all;
}

}  // namespace thalweg

// The command's operator new, which can say how much memory a failed run needed. The library may
// not do this, being a guest in its program.
#include <cstdlib>
#include <memory>
#include <new>
#include <string>

#include "base/memory.hpp"
#include "thalweg/error.hpp"

namespace {

class Shortage : public std::bad_alloc {
public:
  explicit Shortage(const std::string& message)
      : message_(std::make_shared<const std::string>(message)) {}
  const char* what() const noexcept override { return message_->c_str(); }

private:
  /// Shared, since copying an exception must not throw.
  std::shared_ptr<const std::string> message_;
};

}  // namespace

void* operator new(std::size_t bytes) {
  namespace cpu = thalweg::detail::cpu;
  try {
    cpu::require_memory("a further array", bytes);
  } catch (const thalweg::OutOfMemory& cause) {
    throw Shortage(cause.what());
  }
  if (void* const data = std::malloc(bytes > 0 ? bytes : 1)) {
    return data;
  }
  // The message takes some memory itself.
  if (constexpr std::size_t small = 1U << 16U; bytes < small) {
    throw std::bad_alloc();
  }
  throw Shortage(cpu::describe_shortage("a further array", bytes));
}

void operator delete(void* data) noexcept { std::free(data); }
void operator delete(void* data, std::size_t /*bytes*/) noexcept { std::free(data); }

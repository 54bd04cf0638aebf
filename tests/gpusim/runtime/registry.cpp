#include "runtime/registry.hpp"

#include <cxxabi.h>

#include <cstring>

#include "runtime/ledger.hpp"

namespace gpusim {
namespace {

/// Never destroyed, since a program may go on using the runtime while it exits.
std::map<const void*, RegisteredKernel>& kernels() {
  static auto* const all = new std::map<const void*, RegisteredKernel>;
  return *all;
}

std::string readable(const char* symbol) {
  const std::unique_ptr<char, decltype(&std::free)> demangled(
      abi::__cxa_demangle(symbol, nullptr, nullptr, nullptr), std::free);
  std::string_view rest = demangled ? demangled.get() : symbol;
  std::string name;
  int depth = 0;
  while (!rest.empty()) {
    constexpr std::string_view unnamed = "(anonymous namespace)::";
    if (rest.starts_with(unnamed)) {
      rest.remove_prefix(unnamed.size());
    } else if (rest.starts_with("::")) {
      name.erase(name.find_last_of(depth == 0 ? " " : " <(") + 1);
      rest.remove_prefix(2);
    } else if (rest[0] == '(' && depth == 0) {
      break;
    } else {
      depth += static_cast<int>(rest[0] == '<') - static_cast<int>(rest[0] == '>');
      name += rest[0];
      rest.remove_prefix(1);
    }
  }
  return name.starts_with("void ") ? name.substr(std::strlen("void ")) : name;
}

}  // namespace

Program Image::assemble_for(int device, std::string_view kernel, Memory& memory) {
  const Module& module =
      module_ ? *module_ : module_.emplace(find_ptx(wrapper_, Settings::architecture).text);
  return assemble(module, kernel, [&](const Variable& variable) {
    std::uint64_t& address = addresses_[{device, variable.name}];
    if (address == 0) {
      Allocation& allocation = memory.allocate(Allocation::Kind::variable, device, variable.bytes);
      std::memset(allocation.data, 0, variable.bytes);
      std::ranges::copy(variable.initial, allocation.data);
      std::memset(&allocation.initialised[0], 1, variable.bytes);
      address = allocation.address;
    }
    return address;
  });
}

const std::string& RegisteredKernel::name() {
  if (name_.empty()) {
    name_ = readable(symbol_);
  }
  return name_;
}

Kernel& RegisteredKernel::on(int device, Memory& memory) {
  if (!loaded_.contains(device)) {
    try {
      loaded_.try_emplace(device, image_.assemble_for(device, symbol_, memory));
    } catch (const Fault& fault) {
      throw fault.at("in " + name());
    }
  }
  return loaded_.at(device);
}

void register_kernel(const void* host_function, Image& image, const char* symbol) {
  kernels().try_emplace(host_function, image, symbol);
}

RegisteredKernel& find_kernel(const void* host_function) {
  const auto found = kernels().find(host_function);
  require(found != kernels().end(), cudaErrorInvalidDeviceFunction);
  return found->second;
}

}  // namespace gpusim

// The kernels that a program has registered, each assembled when it is first used on a device.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>

#include "machine/kernel.hpp"
#include "runtime/settings.hpp"

namespace gpusim {

/// One source file's fat binary.
class Image {
public:
  explicit Image(const void* wrapper) : wrapper_(wrapper) {}

  int architecture() const { return find_ptx(wrapper_, Settings::architecture).architecture; }
  Program assemble_for(int device, std::string_view kernel, Memory& memory);

private:
  const void* wrapper_;
  std::optional<Module> module_;
  std::map<std::pair<int, std::string_view>, std::uint64_t> addresses_;
};

class RegisteredKernel {
public:
  RegisteredKernel(Image& image, const char* symbol) : image_(image), symbol_(symbol) {}

  const Image& image() const { return image_; }
  /// As in the source, without namespaces or parameters.
  const std::string& name();
  Kernel& on(int device, Memory& memory);

  /// What cudaFuncSetAttribute has allowed.
  std::optional<std::size_t> dynamic_shared_limit;

private:
  Image& image_;
  const char* symbol_;
  std::string name_;
  std::map<int, Kernel> loaded_;
};

void register_kernel(const void* host_function, Image& image, const char* symbol);
/// Throws Refusal if it was not registered.
RegisteredKernel& find_kernel(const void* host_function);

}  // namespace gpusim

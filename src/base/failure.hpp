// An exception in a form that can be sent to other ranks, and thrown there.
#pragma once

#include <new>
#include <stdexcept>
#include <string>

#include "base/comm.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {

struct Failure {
  enum Kind : int { of_another_rank, invalid_input, out_of_memory, device, resource, callers };

  Kind kind = of_another_rank;
  std::string message{};

  static Failure of(const std::exception_ptr& exception) {
    try {
      std::rethrow_exception(exception);
    } catch (const Interrupted&) {
      return {};
    } catch (const InvalidInput& error) {
      return {invalid_input, error.what()};
    } catch (const OutOfMemory& error) {
      return {out_of_memory, error.what()};
    } catch (const std::bad_alloc&) {
      return {out_of_memory, "out of memory"};
    } catch (const std::length_error&) {
      return {out_of_memory, "out of memory"};
    } catch (const DeviceError& error) {
      return {device, error.what()};
    } catch (const ResourceError& error) {
      return {resource, error.what()};
    } catch (const std::exception& error) {
      return {callers, error.what()};
    } catch (...) {
      return {callers, "a callback threw something that is no std::exception"};
    }
  }

  [[noreturn]] void raise() const {
    switch (kind) {
      case invalid_input:
        throw InvalidInput(message);
      case out_of_memory:
        throw OutOfMemory(message);
      case device:
        throw DeviceError(message);
      case resource:
        throw ResourceError(message);
      default:
        throw Error(message);
    }
  }
};

}  // namespace thalweg::detail

// Exceptions. Misuse and missing resources throw; numerical trouble is a Status.
#pragma once

#include <stdexcept>

namespace thalweg {

/// The base of every exception that the library raises itself. A plain one says that a callback has
/// thrown on another rank.
class Error : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

/// An argument, an option or a file is wrong. The message names the cause and the place.
class InvalidInput : public Error {
public:
  using Error::Error;
};

/// The machine could not provide something: memory, disk space or a device.
class ResourceError : public Error {
public:
  using Error::Error;
};

/// Host or device memory ran out.
class OutOfMemory : public ResourceError {
public:
  using ResourceError::ResourceError;
};

/// The requested device is absent, or a call to it failed.
class DeviceError : public ResourceError {
public:
  using ResourceError::ResourceError;
};

}  // namespace thalweg

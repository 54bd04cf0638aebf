// The library's exceptions. Invalid input and missing resources throw. A numerical failure does
// not: it is reported in Result::status.
#pragma once

#include <stdexcept>

namespace thalweg {

/// The base class of every exception that the library itself throws. An Error of no derived class
/// means that a callback has thrown on another MPI rank.
class Error : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

/// An argument, an option or a file is invalid. The message says what is wrong and where.
class InvalidInput : public Error {
public:
  using Error::Error;
};

/// A resource is not available: memory, disk space or a device.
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

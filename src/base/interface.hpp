// The base of every abstract class.
#pragma once

namespace thalweg::detail {

/// Gives a class a virtual destructor, and forbids the copies that would slice it.
class Interface {
public:
  Interface() = default;
  Interface(const Interface&) = delete;
  Interface& operator=(const Interface&) = delete;
  virtual ~Interface() = default;
};

}  // namespace thalweg::detail

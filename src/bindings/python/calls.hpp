// What every call from Python shares: it parses options, releases the GIL, heeds Ctrl-C, and
// converts its result.
#pragma once

#include <atomic>
#include <chrono>
#include <thread>

#include "bindings/python/arrays.hpp"
#include "options/option_table.hpp"

namespace thalweg::python {

class Call {
public:
  /// Each value is text or a number, with these exceptions. "callback" is a function, and
  /// "components" an array of int32. "near_null_space" and "coordinates" are matrices of doubles,
  /// and "null_space" may be one. "communicator" is a Fortran handle and a function for agree().
  explicit Call(const nb::dict& options);
  Call(const Call&) = delete;
  Call& operator=(const Call&) = delete;
  ~Call() = default;

  const detail::NamedOptions& named() const { return named_; }
  const Options& options() const { return named_.without_terms(); }

  /// Over ranks, waits until all have converted their arguments, and throws if one could not. The
  /// library must be called next, with nothing in between that could throw on one rank alone.
  void agree() const {
    if (agree_) {
      (*agree_)();
    }
  }

  /// Calls agree(), and returns work(), which runs without the GIL. Throws what a signal's handler
  /// has raised meanwhile.
  template <class Work>
  auto run(const Work& work) {
    agree();
    caller_ = std::this_thread::get_id();
    is_interrupted_ = false;
    raised_ = nullptr;
    auto outcome = [&] {
      const nb::gil_scoped_release released;
      return work();
    }();
    if (raised_) {
      std::rethrow_exception(std::exchange(raised_, nullptr));
    }
    return outcome;
  }

private:
  bool look_for_signals();

  detail::NamedOptions named_;
  std::shared_ptr<const nb::object> agree_;
  std::thread::id caller_;
  std::chrono::steady_clock::time_point next_look_;
  std::atomic<bool> is_interrupted_ = false;
  std::exception_ptr raised_;
};

/// Returns the fields from which make_result() in _results.py builds a Result.
nb::dict fields_of(const Result& result);

/// Returns a batch's message, and the arrays that have an item for each member.
nb::dict member_fields_of(const BatchResult& batch);

}  // namespace thalweg::python

// Standard error: remarks, and on a terminal a line that shows how the work is going.
#pragma once

#include <mutex>
#include <optional>
#include <string>
#include <thread>

#include "base/stopwatch.hpp"
#include "cli/pace.hpp"

namespace thalweg::cli {

class Console {
public:
  /// There is one, as there is one standard error.
  static Console& instance();

  /// For the MPI ranks after the first.
  void silence() { is_silent_ = true; }

  /// Prints "thalweg: TEXT" on a line of its own.
  void remark(const std::string& text);

  /// The line says this, and with a pace, how the run stands once it has begun. It first appears
  /// after a moment, so that quick work shows none.
  void show(std::string activity, std::optional<Pace> pace = {});
  void show_step(const Iteration& step);
  void hide();

  /// Whether the line can be seen at all.
  bool is_live() const { return is_terminal_ && !is_silent_; }

private:
  Console();

  void redraw_until_stopped(const std::stop_token& stop);
  void draw(std::string line);

  bool is_terminal_;
  bool is_silent_ = false;
  std::mutex guard_;
  std::string activity_;
  std::optional<Pace> pace_;
  detail::Stopwatch stopwatch_;
  bool is_drawn_ = false;
  std::jthread painter_;
};

}  // namespace thalweg::cli

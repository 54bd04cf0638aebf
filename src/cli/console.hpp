// Writes to standard error: remarks and, on a terminal, a progress line that a thread redraws.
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
  /// Returns the only console of the process.
  static Console& instance();

  /// Suppresses all output. Every MPI rank but the first calls it.
  void silence() { is_silent_ = true; }

  /// Prints "thalweg: TEXT" on a line of its own.
  void remark(const std::string& text);

  /// Sets the text of the progress line. Given a pace, the line also shows the iterations that
  /// show_step() reports. It first appears after a moment, so that quick work shows none.
  void show(std::string activity, std::optional<Pace> pace = {});
  void show_step(const Iteration& step);
  void hide();

  /// Returns whether the progress line is shown at all.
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

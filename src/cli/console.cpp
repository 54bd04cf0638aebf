#include "cli/console.hpp"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <chrono>
#include <condition_variable>
#include <cstdlib>
#include <iostream>
#include <utility>

#include "cli/signals.hpp"

namespace thalweg::cli {
namespace {

constexpr std::chrono::milliseconds redraw_interval{150};

bool can_redraw() {
  const char* const kind = std::getenv("TERM");
  return isatty(STDERR_FILENO) == 1 && (kind == nullptr || std::string_view(kind) != "dumb");
}

std::size_t terminal_width() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

/// A job in the background must not write over the prompt.
bool is_in_background() {
  const pid_t foreground = tcgetpgrp(STDERR_FILENO);
  return foreground > 0 && foreground != getpgrp();
}

}  // namespace

Console::Console() : is_terminal_(can_redraw()) {}

Console& Console::instance() {
  static Console console;
  return console;
}

void Console::remark(const std::string& text) {
  const std::lock_guard lock(guard_);
  draw({});
  if (!is_silent_) {
    std::cerr << "thalweg: " + text + '\n';
  }
}

void Console::show(std::string activity, std::optional<Pace> pace) {
  const std::lock_guard lock(guard_);
  activity_ = std::move(activity);
  pace_ = std::move(pace);
  if (is_live() && !painter_.joinable()) {
    painter_ = std::jthread([this](const std::stop_token& stop) { redraw_until_stopped(stop); });
  }
}

void Console::show_step(const Iteration& step) {
  const std::lock_guard lock(guard_);
  if (pace_) {
    pace_->add(step);
  }
}

void Console::hide() {
  painter_ = {};
  draw({});
}

void Console::redraw_until_stopped(const std::stop_token& stop) {
  std::condition_variable_any never_signalled;
  std::unique_lock lock(guard_);
  while (!never_signalled.wait_for(lock, stop, redraw_interval,
                                   [&] { return stop.stop_requested(); })) {
    const double seconds = stopwatch_.seconds();
    std::string state = activity_;
    if (was_interrupted()) {
      state = "stopping, to save what there is; Ctrl-C again gives that up";
    } else if (pace_) {
      state += pace_->has_begun() ? pace_->describe(seconds) : "setting up";
    }
    if (!is_in_background()) {
      draw(fmt::format("[{}] {}", as_duration(seconds), state));
    }
  }
}

void Console::draw(std::string line) {
  if (std::exchange(is_drawn_, !line.empty()) || is_drawn_) {
    // A line that wrapped could not be drawn over.
    line.resize(std::min(line.size(), terminal_width() - 1));
    std::cerr << '\r' + line + "\x1B[K";
  }
}

}  // namespace thalweg::cli

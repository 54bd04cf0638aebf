#include "recorder.hpp"

#include <algorithm>
#include <atomic>
#include <bit>
#include <cmath>
#include <iomanip>
#include <iostream>
#include <memory>
#include <sstream>

namespace thalweg::record {
namespace {

std::string exact(std::optional<double> number) {
  if (!number || std::isnan(*number)) {
    return number ? "nan" : "-";
  }
  std::ostringstream text;
  text << std::hexfloat << *number;
  return text.str();
}

std::string exact(const Convergence& convergence) {
  return std::string(to_string(convergence.order)) + ',' + exact(convergence.exponent) + ',' +
         exact(convergence.rate);
}

Outcome describe(const Result& result) {
  const Evaluations& counts = result.evaluations;
  std::ostringstream line;
  line << to_string(result.status) << " by=" << to_string(result.stopped_by)
       << " steps=" << result.iterations << " used=" << static_cast<int>(result.task) << ','
       << to_string(result.method) << ',' << to_string(result.step) << ','
       << to_string(result.preconditioner) << ',' << to_string(result.precision) << ','
       << to_string(result.device) << " evaluations=" << counts.values << ',' << counts.gradients
       << ',' << counts.batch_gradients << ',' << counts.hessians
       << " history=" << result.history.size() << ',' << Hash().add_all(result.history).hex()
       << " f=" << exact(result.objective) << " g=" << exact(result.gradient_norm)
       << " r=" << exact(result.residual_norm) << ',' << exact(result.relative_residual)
       << " error=" << exact(result.error_estimate) << ' '
       << (result.spectrum ? outcome_of(*result.spectrum).numbers : "spectrum=-")
       << " observed=" << exact(result.observed) << " predicted=" << exact(result.predicted)
       << " rank=" << result.rank.value_or(-1) << " standard_errors=";
  for (const double error : result.standard_errors) {
    line << exact(error) << ',';
  }
  std::string text = result.message + " | " + result.warning;
  for (const std::string& note : result.notes) {
    text += " | " + note;
  }
  return {line.str(), text};
}

Outcome outcome_or_exception(const std::function<Outcome()>& run) {
  try {
    return run();
  } catch (const InvalidInput& error) {
    return {"throws InvalidInput", error.what()};
  } catch (const OutOfMemory& error) {
    return {"throws OutOfMemory", error.what()};
  } catch (const DeviceError& error) {
    return {"throws DeviceError", error.what()};
  } catch (const ResourceError& error) {
    return {"throws ResourceError", error.what()};
  } catch (const Error& error) {
    return {"throws Error", error.what()};
  } catch (const std::exception& error) {
    return {"throws std::exception", error.what()};
  }
}

}  // namespace

Hash& Hash::add(double number) {
  const auto bits = std::isnan(number) ? ~std::uint64_t{0} : std::bit_cast<std::uint64_t>(number);
  // The shift brings the high bits down, where the next product can spread them.
  value_ = (value_ ^ bits) * 0x100000001b3;
  value_ ^= value_ >> 29U;
  return *this;
}

Hash& Hash::add(std::string_view text) {
  for (const char letter : text) {
    add(letter);
  }
  return add(-1);
}

Hash& Hash::add(const Iteration& step) {
  add(static_cast<double>(step.number)).add(step.residual_norm).add(step.relative_residual);
  return add(step.objective).add(step.gradient_norm).add(step.step_size);
}

std::string Hash::hex() const {
  std::ostringstream text;
  text << std::hex << std::setfill('0') << std::setw(16) << value_;
  return value_ == Hash().value_ ? "-" : text.str();
}

Setting& setting() {
  static Setting only;
  return only;
}

bool on_cpu() { return setting().device == Device::cpu(); }

Hash& shown() {
  static Hash only;
  return only;
}

Hash& asked() {
  static Hash only;
  return only;
}

Outcome outcome_of(const Result& result, const Vector& x) {
  Outcome outcome = describe(result);
  outcome.numbers += " x=" + Hash().add_all(x).hex();
  return outcome;
}

Outcome outcome_of(const BatchResult& result, const Vector& x) {
  Hash members;
  Hash histories;
  Hash texts;
  Index steps = 0;
  for (Index k = 0; k < std::ssize(result.members); ++k) {
    const Member& member = result.members[k];
    const Outcome own = describe(result[k]);
    members.add(own.numbers).add(static_cast<int>(member.defect));
    members.add(member.measure).add(member.tolerance);
    texts.add(own.text);
    steps += member.iterations;
  }
  for (const std::vector<Iteration>& history : result.histories) {
    histories.add_all(history).add(-1);
  }
  Outcome outcome = outcome_of(result.summary, x);
  std::ostringstream line;
  line << " members=" << result.members.size() << ',' << members.hex()
       << " failures=" << result.failures() << " all_steps=" << steps
       << " details=" << result.details.size() << " devices=" << result.devices.size()
       << " histories=" << histories.hex()
       << " all_errors=" << Hash().add_all(result.standard_errors).hex();
  outcome.numbers += line.str();
  outcome.text += " | members' texts " + texts.hex();
  return outcome;
}

Outcome outcome_of(const Spectrum& spectrum) {
  std::ostringstream line;
  line << "spectrum=" << exact(spectrum.min) << ',' << exact(spectrum.max) << ','
       << spectrum.min_converged << spectrum.max_converged << spectrum.preconditioned << ','
       << spectrum.steps;
  return {line.str()};
}

void record(std::initializer_list<std::string_view> name, const std::function<Outcome()>& run) {
  std::string whole;
  for (const std::string_view part : name) {
    whole.append(whole.empty() ? "" : "/").append(part);
  }
  if (!whole.starts_with(setting().prefix)) {
    return;
  }
  shown() = asked() = {};
  Outcome outcome = outcome_or_exception(run);
  outcome.numbers += " shown=" + shown().hex() + " asked=" + asked().hex();
  if (setting().join) {
    outcome.numbers += " ranks=" + setting().join(Hash().add(outcome.numbers)).hex();
  }
  std::ranges::replace(outcome.text, '\n', ' ');
  if (setting().prints) {
    std::cout << whole << '\t' << outcome.numbers << '\t' << outcome.text << '\n' << std::flush;
  }
}

Options prepared(Options options) {
  options.device = setting().device;
  options.communicator = setting().ranks ? setting().ranks : options.communicator;
  options.history = true;
  return options;
}

Options limited(Options options, Index on_the_cpu, Index simulated) {
  const Index most = on_cpu() ? on_the_cpu : simulated;
  options.max_iterations = std::min(options.max_iterations.value_or(most), most);
  return options;
}

Callback watching_callback(Index last) {
  return [last](const Progress& progress) {
    shown().add(progress).add_all(progress.x());
    return progress.number == last ? Action::stop : Action::proceed;
  };
}

std::function<void(const Iteration&)> watching_observer() {
  return [](const Iteration& step) { shown().add(step); };
}

std::function<bool()> interrupt_after(int calls) {
  return [left = std::make_shared<std::atomic<int>>(calls)] { return left->fetch_sub(1) <= 0; };
}

std::vector<Variant> endings() {
  const auto throwing = [](const Progress& progress) {
    return progress.number < 2 ? Action::proceed : throw std::runtime_error("from the callback");
  };
  return {{"no-steps", {.max_iterations = 0}},
          {"three-steps", {.max_iterations = 3}},
          {"no-time", {.max_seconds = 0}},
          {"ample-time", {.max_seconds = 1e6}},
          {"atol", {.atol = 1e-2}},
          {"rtol", {.rtol = 1e-3}},
          {"callback", {.callback = watching_callback()}},
          {"callback-stops", {.callback = watching_callback(2)}},
          {"callback-throws", {.callback = throwing}},
          {"observer", {.observer = watching_observer()}},
          {"interrupt-at-once", {.interrupt = interrupt_after(0)}},
          {"interrupt-later", {.interrupt = interrupt_after(1)}}};
}

}  // namespace thalweg::record

#include "runtime/scheduler.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace gpusim {
namespace {

[[noreturn]] void spoil(Capture& capture, const std::string& reason, cudaError_t code) {
  capture.spoilt = true;
  throw Fault("capture", reason, code);
}

}  // namespace

std::uint64_t Clock::of(int stream) const {
  const auto found = counts_.find(stream);
  return found != counts_.end() ? found->second : 0;
}

void Clock::merge(const Clock& other) {
  for (const auto& [stream, count] : other.counts_) {
    counts_[stream] = std::max(counts_[stream], count);
  }
}

Stream& Scheduler::create_stream(int device, Stream::Kind kind) {
  return streams_.emplace_back(Stream{.number = stream_count_++, .device = device, .kind = kind});
}

void Scheduler::destroy_stream(const Stream& stream) {
  streams_.remove_if([&](const Stream& other) { return &other == &stream; });
}

Stream& Scheduler::find_stream(cudaStream_t handle, int device) {
  const auto made_once = [&](Stream*& stream, Stream::Kind kind) -> Stream& {
    stream = stream != nullptr ? stream : &create_stream(device, kind);
    return *stream;
  };
  if (handle == nullptr || handle == cudaStreamLegacy) {
    return made_once(legacy_streams_[device], Stream::Kind::legacy);
  }
  if (handle == cudaStreamPerThread) {
    return made_once(thread_streams_[{std::this_thread::get_id(), device}], Stream::Kind::blocking);
  }
  ledger_.expect_open(handle, "a stream");
  return *reinterpret_cast<Stream*>(handle);
}

const Clock& Scheduler::catch_up(Stream& stream) {
  stream.clock.merge(host_);
  // The legacy stream and the blocking streams of a device wait for each other.
  for (Stream& other : streams_) {
    if (other.device == stream.device && other.kind != stream.kind &&
        std::max(other.kind, stream.kind) == Stream::Kind::blocking) {
      if (other.capture) {
        spoil(*other.capture, "the legacy stream is used while a blocking stream is capturing",
              cudaErrorStreamCaptureImplicit);
      }
      stream.clock.merge(other.clock);
    }
  }
  return stream.clock;
}

void Scheduler::enqueue(Stream& stream, Work work) {
  if (stream.capture) {
    require(!stream.capture->spoilt, cudaErrorStreamCaptureInvalidated);
    stream.capture->works.push_back(std::move(work));
    return;
  }
  catch_up(stream);
  stream.clock.tick(stream.number);
  auto hold = work.host ? std::make_unique<HostHold>(*work.host) : nullptr;
  pending_.push_back(
      {std::move(work), stream.number, stream.device, stream.clock, std::move(hold)});
}

void Scheduler::wait_for(const Clock& point) {
  ++ledger_.totals.synchronisations;
  host_.merge(point);
  for (auto next = pending_.begin(); next != pending_.end() && lost_ == cudaSuccess;) {
    if (next->clock.of(next->stream) > host_.of(next->stream)) {
      ++next;
      continue;
    }
    try {
      run(*next);
    } catch (const Fault& fault) {
      ledger_.report(fault.at("in " + next->work.name));
      lost_ = fault.code();
    } catch (const Refusal& refusal) {
      lost_ = refusal.code;
    }
    next = pending_.erase(next);
  }
  if (lost_ != cudaSuccess) {
    pending_.clear();
  }
  // Whatever is enqueued from now on comes after all that has run.
  if (pending_.empty()) {
    uses_.clear();
  }
}

void Scheduler::wait_for(Stream& stream) {
  if (stream.capture) {
    spoil(*stream.capture, "the host waits for a stream that is capturing",
          cudaErrorStreamCaptureUnsupported);
  }
  forbid_during_capture("waiting for a stream");
  wait_for(catch_up(stream));
}

void Scheduler::wait_for_device(int device) {
  Clock all;
  for (const Operation& operation : pending_) {
    if (operation.device == device) {
      all.merge(operation.clock);
    }
  }
  wait_for(all);
}

void Scheduler::forbid_during_capture(std::string_view call) {
  for (Stream& stream : streams_) {
    if (stream.capture && stream.capture->mode != cudaStreamCaptureModeRelaxed &&
        (stream.capture->mode == cudaStreamCaptureModeGlobal ||
         stream.capture->thread == std::this_thread::get_id())) {
      spoil(*stream.capture, fmt::format("{} is not allowed during a capture", call),
            cudaErrorStreamCaptureUnsupported);
    }
  }
}

void Scheduler::run(Operation& operation) {
  if (operation.hold) {
    operation.hold->check();
  }
  if (operation.work.is_launch) {
    ledger_.pass(Failure::kernel);
  }
  memory_.begin_activity();
  operation.work.run();
  if (operation.work.is_launch) {
    ledger_.note_launch(operation.work.name, memory_.traffic());
  }
  for (const Allocation* const allocation : memory_.touched()) {
    check_order(operation, *allocation);
  }
}

void Scheduler::check_order(const Operation& operation, const Allocation& allocation) {
  std::vector<Use>& uses = uses_[&allocation];
  for (const Use& use : uses) {
    const bool clash = use.written.overlaps(allocation.read) ||
                       use.written.overlaps(allocation.written) ||
                       use.read.overlaps(allocation.written);
    if (clash && use.count > operation.clock.of(use.stream)) {
      throw Fault(
          "unsynchronised",
          fmt::format("an allocation of {} bytes is also used, on a stream that this one is "
                      "not ordered with, by {}",
                      allocation.size, use.name));
    }
  }
  std::erase_if(uses, [&](const Use& use) {
    return use.stream == operation.stream && use.read == allocation.read &&
           use.written == allocation.written;
  });
  uses.push_back({operation.stream, allocation.read, allocation.written,
                  operation.clock.of(operation.stream), operation.work.name});
}

}  // namespace gpusim
